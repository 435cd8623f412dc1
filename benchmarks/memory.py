"""The time and peak memory of one process that runs and saves a million replicates.

    python -m benchmarks.memory [SCENARIO...] [--replicates N] [--write]

Exits 1 if one takes 500 MB or more.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import trialconduct
from benchmarks.files import BUNDLED, SCENARIOS
from benchmarks.page import line, write_row
from benchmarks.peak import seconds_and_megabytes

LIMIT = 500
HEADS = ("scenario", "replicates of each variant", "seconds", "peak MB", f"under {LIMIT} MB")
# Where both folders have a name, it means the bundled scenario.
FILES = {file.stem: file for folder in (SCENARIOS, BUNDLED) for file in folder.glob("*.yaml")}


def run_and_save(file: Path, replicates: int) -> float:
    start = time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        trialconduct.run(file, replicates=replicates, workers=1, out=folder)
    return time.perf_counter() - start


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="SCENARIO", default=["sgpv_lag"])
    parser.add_argument("--replicates", type=int, default=10**6, help="in place of a million")
    parser.add_argument("--write", action="store_true", help="update docs/performance.md")
    arguments = parser.parse_args()
    if not set(arguments.names) <= set(FILES):
        parser.error(f"the scenarios are: {', '.join(sorted(FILES))}")
    print(line(HEADS))
    peaks = []
    for name in arguments.names:
        seconds, peak = seconds_and_megabytes(run_and_save, FILES[name], arguments.replicates)
        peaks.append(peak)
        cells = [f"`{name}`", f"{arguments.replicates:,}", f"{seconds:,.0f}", f"{peak:.0f}"]
        cells.append("met" if peak < LIMIT else "MISSED")
        print(line(cells), flush=True)
        if arguments.write:
            write_row("memory", HEADS, cells, sorted(FILES))
    return 0 if max(peaks) < LIMIT else 1


if __name__ == "__main__":
    sys.exit(main())
