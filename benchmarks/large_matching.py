"""The time and peak memory of one matched trial of 5,000 patients.

python -m benchmarks.large_matching [DESIGN...] [--write]
"""

import argparse

from benchmarks.files import SCENARIOS
from benchmarks.page import line, write_row
from benchmarks.peak import seconds_and_megabytes
from benchmarks.speed.timers import large_trial_timer

PATIENTS = 5000
HEADS = ("design", "patients a batch", "seconds", "peak MB")
BATCHES = {"MR": PATIENTS, "SMR dynamic": 6, "SRR": 6}


def one_trial(design: str) -> float:
    settings = {"design": design} | ({"enrollment.batch_size": PATIENTS} if design == "MR" else {})
    return large_trial_timer(SCENARIOS / "matching_ten.yaml", settings, PATIENTS)() / 1000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("designs", nargs="*", metavar="DESIGN", help=", ".join(BATCHES))
    parser.add_argument("--write", action="store_true", help="update docs/performance.md")
    arguments = parser.parse_args()
    if not set(arguments.designs) <= set(BATCHES):
        parser.error(f"the designs are: {', '.join(BATCHES)}")
    print(line(HEADS))
    for design in arguments.designs or BATCHES:
        seconds, peak = seconds_and_megabytes(one_trial, design)
        cells = [f"`{design}`", f"{BATCHES[design]:,}", f"{seconds:.1f}", f"{peak:.0f}"]
        print(line(cells), flush=True)
        if arguments.write:
            write_row("large_matching", HEADS, cells, BATCHES)


if __name__ == "__main__":
    main()
