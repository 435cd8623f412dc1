"""Time and peak memory at a usual size, and at ten times that.

    python -m benchmarks.scaling [JOB...] [--write]

Each is a fresh process on one core. Loading and the summary are timed, and start-up is not.
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from contextlib import chdir
from functools import partial
from pathlib import Path
from typing import Any

import trialconduct
from benchmarks.page import line, write_row
from benchmarks.peak import seconds_and_megabytes

HEADS = ("job", "usual size", "seconds", "at ten times", "ratio", "MB", "at ten times")
BASE = {
    "arms": {"control": {}, "treated": {}},
    "accrual": {"rate": "10/day", "max_patients": 500},
    "outcome": {"type": "continuous", "delay": "30 days"},
}
NEVER_STOPS = {"type": "sgpv", "trivial": [-9, 9], "stop_for": "not_trivial"}


def patient_file(rows: int) -> dict[str, Any]:
    lines = (f"{k % 40},{k * 37 % 101},{k * k % 89}.5,{'mf'[k % 2]}\n" for k in range(rows))
    Path("p.csv").write_text("site,age,y,sex\n" + "".join(lines))
    return {"population": {"file": "p.csv"}, "outcome.column": "y", "replicates": 2}


def covariates(count: int) -> dict[str, Any]:
    names = [f"x{k}" for k in range(count)]
    return {
        "population.covariates": {name: {"type": "normal"} for name in names},
        "analysis.adjust_for": names,
    }


# Each job's usual size, and its settings at a size.
JOBS: dict[str, tuple[int, Callable[[int], dict[str, Any]]]] = {
    "patients": (500, lambda n: {"accrual.max_patients": n, "replicates": 5000}),
    "patients, events": (
        500,
        lambda n: {"accrual.max_patients": n, "replicates": 100},
    ),
    "survival patients": (
        500,
        lambda n: {
            "accrual.max_patients": n,
            "outcome": {"type": "survival", "median": "1 year"},
            "replicates": 2000,
        },
    ),
    "looks": (
        50,
        lambda n: {"monitor": NEVER_STOPS | {"looks": {"every": 500 // n}}, "replicates": 10_000},
    ),
    "listed looks": (
        50,
        lambda n: {
            "monitor": NEVER_STOPS | {"looks": [*range(1, 501, 500 // n)]},
            "replicates": 2000,
        },
    ),
    "sequential looks": (
        5,
        lambda n: {
            "monitor": {"type": "group_sequential", "looks": {"every": 500 // n}},
            "replicates": 2000,
        },
    ),
    "arms": (
        4,
        lambda n: {
            "arms": {f"a{k}": {} for k in range(n)},
            "accrual.max_patients": 100 * n,
            "replicates": 50,
        },
    ),
    "sites": (
        20,
        lambda n: {
            "accrual.rate": None,
            "accrual.sites.all": {"count": n, "rate": "1/week"},
            "replicates": 2000,
        },
    ),
    "covariates": (5, lambda n: covariates(n) | {"replicates": 1000}),
    "variants": (12, lambda n: {"what_if": {"outcome.sd": [*range(1, n + 1)]}, "replicates": 1000}),
    "replicates": (50_000, lambda n: {"replicates": n}),
    "file rows": (10_000, patient_file),
}


def measure(job: str, size: int) -> float:
    usual, settings_at = JOBS[job]
    engine = "events" if job.endswith(", events") else "auto"
    run = partial(trialconduct.run, BASE, workers=1, engine=engine)
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        run(set=settings_at(usual))
        settings = settings_at(size)
        start = time.process_time()
        run(set=settings)
        return time.process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("jobs", nargs="*", metavar="JOB", help="; ".join(JOBS))
    parser.add_argument("--write", action="store_true", help="update docs/performance.md")
    arguments = parser.parse_args()
    if not set(arguments.jobs) <= set(JOBS):
        parser.error(f"the jobs are: {'; '.join(JOBS)}")
    print(line(HEADS))
    for job in arguments.jobs or JOBS:
        size = JOBS[job][0]
        usual, small = seconds_and_megabytes(measure, job, size)
        long, large = seconds_and_megabytes(measure, job, 10 * size)
        cells = [f"`{job}`", f"{size:,}", f"{usual:.2f}", f"{long:.2f}", f"{long / usual:.1f}"]
        cells += [f"{small:.0f}", f"{large:.0f}"]
        print(line(cells), flush=True)
        if arguments.write:
            write_row("scaling", HEADS, cells, JOBS)


if __name__ == "__main__":
    main()
