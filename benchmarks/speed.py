"""Time per replicate on one core, as a ratio to a bare SimPy script timed in the same run.

    python -m benchmarks.speed [WORKLOAD...]

Rounds of the two alternate, so that a machine whose speed drifts slows both alike. Start-up is
left out; the measures and the summary are included. Exits 1 if a target is missed.
"""

import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import trialconduct
from benchmarks import baseline

SCENARIOS = Path(__file__).parent / "scenarios"
ROUNDS = 11


class Workload(NamedTuple):
    scenario: str
    settings: dict[str, Any]
    replicates: int
    target: float


WORKLOADS = {
    "lagged_sgpv": Workload("sgpv_lag.yaml", {"accrual.max_patients": 512}, 1000, 4),
    "survival": Workload("survival.yaml", {}, 300, 12),
}


def milliseconds(job: Callable[[], object], replicates: int) -> float:
    start = time.perf_counter()
    job()
    return (time.perf_counter() - start) / replicates * 1000


def timer(file: str, settings: dict[str, Any], replicates: int) -> Callable[[], float]:
    scenario = trialconduct.load(SCENARIOS / file, set=settings, replicates=replicates)
    trialconduct.run(scenario, replicates=2, workers=1)
    return lambda: milliseconds(lambda: trialconduct.run(scenario, workers=1), replicates)


def time_baseline() -> float:
    generator = np.random.default_rng(1)
    return milliseconds(lambda: [baseline.trial(generator) for _ in range(2000)], 2000)


def compare(name: str, ours: Callable[[], float], peer: Callable[[], float], target: float) -> bool:
    times = [(ours(), peer()) for _ in range(ROUNDS)]
    ratios = [mine / theirs for mine, theirs in times]
    ratio = statistics.median(ratios)
    mine, theirs = (statistics.median(each) for each in zip(*times, strict=True))
    print(
        f"{name:24}{mine:8.3f}{theirs:10.3f}{ratio:8.2f}  {min(ratios):5.2f} to {max(ratios):5.2f}"
        f"{target:8g}  {'met' if ratio <= target else 'MISSED'}"
    )
    return ratio <= target


def main() -> int:
    names = sys.argv[1:] or list(WORKLOADS)
    if not set(names) <= set(WORKLOADS):
        sys.exit(f"The workloads are: {', '.join(WORKLOADS)}")
    print(f"{'workload':24}{'ms':>8}{'against':>10}{'ratio':>8}  {'range':^14}{'target':>8}")
    met = [
        compare(name, timer(*WORKLOADS[name][:3]), time_baseline, WORKLOADS[name].target)
        for name in names
    ]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
