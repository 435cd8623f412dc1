"""Time and peak memory at a usual size and at ten times that: python -m benchmarks.scaling [JOB...]

Each is a fresh process on one core. Loading and the summary are timed, and start-up is not.
"""

import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import trialconduct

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
        lambda n: {"accrual.max_patients": n, "randomizer": "big_stick", "replicates": 100},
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


def measure(job: str, size: int) -> None:
    settings = JOBS[job][1](size)
    trialconduct.run(BASE, set=JOBS[job][1](min(size, JOBS[job][0])) | {"replicates": 1}, workers=1)
    JOBS[job][1](size)
    start = time.perf_counter()
    trialconduct.run(BASE, set=settings, workers=1)
    print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)


def main(jobs: list[str]) -> None:
    print("| job | usual size | seconds | at ten times | ratio | MB | at ten times |")
    for job in jobs or JOBS:
        found = []
        for size in (JOBS[job][0], 10 * JOBS[job][0]):
            with tempfile.TemporaryDirectory() as folder:
                line = [sys.executable, __file__, "--one", job, str(size)]
                found.append([*map(float, subprocess.check_output(line, cwd=folder).split())])
        (usual, small), (long, large) = found
        times = f"{usual:.2f} | {long:.2f} | {long / usual:.1f}"
        print(f"| {job} | {JOBS[job][0]:,} | {times} | {small:.0f} | {large:.0f} |", flush=True)


if __name__ == "__main__":
    measure(sys.argv[2], int(sys.argv[3])) if sys.argv[1:2] == ["--one"] else main(sys.argv[1:])
