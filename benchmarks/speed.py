"""Time per replicate on one core, as a ratio to a yardstick timed in the same run.

    python -m benchmarks.speed [WORKLOAD...]

Rounds of the two alternate, so that a machine whose speed drifts slows both alike. Start-up is
left out; the measures and the summary are included. Exits 1 if a target is missed.
"""

import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import rustworkx
from scipy.spatial.distance import pdist, squareform

import trialconduct
from benchmarks import baseline, forecasts
from trialconduct.stats.cure import USUAL_FAMILIES, assess
from trialconduct.stats.matching import best_pairs

SCENARIOS = Path(__file__).parent / "scenarios"
BUNDLED = Path(__file__).parents[1] / "scenarios"
ROUNDS, SECONDS = 11, 15
CAPPED = {"accrual.max_patients": 512}
Timer = Callable[[], float]


class NoPeerError(Exception):
    """The yardstick is not on this machine."""


def milliseconds(job: Callable[[], object], replicates: int) -> float:
    start = time.perf_counter()
    job()
    return (time.perf_counter() - start) / replicates * 1000


def timer(
    scenario: Path | dict[str, Any], replicates: int, engine: str = "auto", **settings: Any
) -> Timer:
    loaded = trialconduct.load(scenario, set=settings, replicates=replicates)
    run = partial(trialconduct.run, loaded, workers=1, engine=engine)
    run(replicates=2)
    return lambda: milliseconds(run, replicates)


def workers_timer(workers: int, engine: str, replicates: int) -> Timer:
    """Of a long run, with the workers' start included."""
    loaded = trialconduct.load(SCENARIOS / "sgpv_lag.yaml", replicates=replicates)
    run = partial(trialconduct.run, loaded, workers=workers, engine=engine)
    return lambda: milliseconds(run, replicates)


def time_rpact() -> float:
    """By R's own clock, once it has started and warmed up."""
    if not shutil.which("Rscript"):
        raise NoPeerError("R is not installed; Debian's package is r-cran-rpact")
    script = Path(__file__).with_name("survival.R")
    done = subprocess.run(["Rscript", script, "5000"], capture_output=True, text=True)
    if done.returncode:
        raise NoPeerError("R cannot run rpact; Debian's package is r-cran-rpact")
    return float(done.stdout)


def platform_timer(arms: int, patients: int) -> Timer:
    """Milliseconds a thousand patients, with two arms open at a time and a fifth ineligible."""
    arm = {"max_patients": patients * 2 // (3 * arms), "eligible": 0.8}
    settings = {"arms": {"control": {}} | {f"arm {n}": arm for n in range(arms)}}
    scenario = trialconduct.load(SCENARIOS / "platform.yaml", set=settings, replicates=3)
    size = trialconduct.run(scenario, workers=1).summary.randomized_total[0]
    each = timer(SCENARIOS / "platform.yaml", 60_000 // patients, **settings)
    return lambda: each() * 1000 / size


def sites_timer(sites: int, patients: int, replicates: int) -> Timer:
    """Milliseconds for each 400 patients of `forty_sites`, grown to this size."""
    groups = ("British", "German", "Spanish", "Polish")
    settings = {f"accrual.sites.{name}.count": sites // 4 - (name == "British") for name in groups}
    settings |= {"accrual.sites.rescue.count": 0, "approval": "slipped"}
    settings |= {"accrual.max_patients": patients, "monitor.looks": [patients // 2]}
    each = timer(BUNDLED / "forty_sites.yaml", replicates, **settings)
    return lambda: each() * 400 / patients


def forecast_timer() -> Timer:
    """Milliseconds a future, for both targets of a 500-patient trial, with the log read too."""
    design = forecasts.SIMULATED | {
        "accrual": forecasts.SIMULATED["accrual"] | {"max_patients": 500}
    }
    design["outcome"] = design["outcome"] | {"max_events": 300}
    log = forecasts.simulated_log(1, design)
    asked = {"as_of": log.entry.iloc[249], "patients": 500, "events": 300, "workers": 1}
    job = partial(trialconduct.forecast, log, **forecasts.BY_SITE, **forecasts.EVENTS, **asked)
    job(futures=50)
    return lambda: milliseconds(partial(job, futures=10_000), 10_000)


@cache
def dense_distances() -> np.ndarray:
    return squareform(pdist(np.random.default_rng(1).normal(size=(512, 10))))


def time_dense_matching() -> float:
    best_pairs(np.zeros((2, 2)))
    return milliseconds(lambda: best_pairs(dense_distances()), 1)


def time_rustworkx() -> float:
    graph = rustworkx.PyGraph.from_adjacency_matrix(dense_distances())
    solve = partial(rustworkx.max_weight_matching, max_cardinality=True)
    return milliseconds(lambda: solve(graph, weight_fn=lambda d: round(1e6 * (100 - d))), 1)


def time_cure_fits(families: Sequence[str] = USUAL_FAMILIES) -> float:
    generator = np.random.default_rng(1)
    events = np.where(generator.random((50, 250)) < 0.3, np.inf, generator.weibull(2, (50, 250)))
    ends = generator.uniform(1.625, 2.25, (50, 250))
    data = list(zip(np.minimum(events, ends), events < ends, strict=True))
    assess(*data[0])
    return milliseconds(lambda: [assess(*each, among=families) for each in data], len(data))


def time_generalized_gamma_fits() -> float:
    """With the Weibull and gamma fits that they start from, though the eight would supply those."""
    return time_cure_fits(["generalized_gamma"])


def time_baseline() -> float:
    generator = np.random.default_rng(1)
    return milliseconds(lambda: [baseline.trial(generator) for _ in range(2000)], 2000)


def against_plain(
    file: Path, plain: dict[str, Any], own: dict[str, Any]
) -> tuple[Timer, Timer, float]:
    return timer(file, 4000, **plain | own), timer(file, 4000, **plain), 2


survival_timer = partial(timer, SCENARIOS / "survival.yaml", 2000)
LATE, RMST = {"type": "weighted_log_rank", "gamma": 1}, {"type": "rmst", "at": "12 months"}
COUNTS = {
    "accrual.max_patients": 500,
    "monitor": {"type": "group_sequential", "looks": ["12 months", "18 months"]},
}
_POSITIVE = {"biomarker": "positive"}
_STEPS = [{"from": 0, "effect": 1.2}, {"from": "4 months", "effect": 0.6}]
# A scenario, the settings that make it plain, and those that bring the feature in.
BESIDE_THE_PLAIN_DESIGN: dict[str, tuple[Path, dict[str, Any], dict[str, Any]]] = {
    "margin": (SCENARIOS / "survival.yaml", {}, {"analysis.margin": 1.1}),
    "score_test": (
        BUNDLED / "non_inferiority.yaml",
        {"what_if": None, "analysis": {}},
        {"analysis": {"margin": -0.1, "test": "score"}},
    ),
    "beta_spending": (
        SCENARIOS / "survival.yaml",
        {"monitor.looks": ["14 months", "20 months", 320]},
        {"monitor.futility": {"spending": "obrien_fleming", "power": 0.9}},
    ),
    "varying_effect": (
        SCENARIOS / "subgroup_events.yaml",
        {"monitor.looks": [90, 175], "arms.drug.effect": 0.7},
        {"arms.drug.effect": {"by": "biomarker", "levels": {"positive": _STEPS, "negative": 0.9}}},
    ),
    "look_rules": (
        SCENARIOS / "subgroup_events.yaml",
        {"monitor.looks": [90, 175], "arms.drug.effect": 0.7},
        {"monitor.looks": [{"count": count, "where": _POSITIVE} for count in (25, 50)]},
    ),
}

# Each gives our timer, the one that it is held against, and the highest ratio that will do.
WORKLOADS: dict[str, Callable[[], tuple[Timer, Timer, float]]] = {
    "lagged_sgpv": lambda: (
        timer(SCENARIOS / "sgpv_lag.yaml", 50_000, **CAPPED),
        time_baseline,
        1 / 20,
    ),
    "grid": lambda: (timer(SCENARIOS / "sgpv_grid.yaml", 10_000), time_baseline, 1 / 2),
    "survival": lambda: (timer(SCENARIOS / "survival.yaml", 5000), time_rpact, 1 / 2),
    "minimization": lambda: (timer(SCENARIOS / "minimization.yaml", 10_000), time_baseline, 1 / 4),
    "forty_sites": lambda: (sites_timer(40, 400, 2000), time_baseline, 2),
    "thousand_sites": lambda: (sites_timer(1000, 20_000, 60), time_baseline, 4),
    "forecast": lambda: (forecast_timer(), time_baseline, 1),
    **{name: partial(against_plain, *each) for name, each in BESIDE_THE_PLAIN_DESIGN.items()},
    "weighted_log_rank": lambda: (survival_timer(**{"analysis.test": LATE}), time_baseline, 15),
    "rmst": lambda: (survival_timer(**{"analysis.test": RMST}), time_baseline, 15),
    "counts": lambda: (timer(SCENARIOS / "counts.yaml", 600, **COUNTS), time_baseline, 15),
    "lagged_sgpv_events": lambda: (
        timer(SCENARIOS / "sgpv_lag.yaml", 1000, "events", **CAPPED),
        time_baseline,
        5,
    ),
    "three_outcomes": lambda: (timer(SCENARIOS / "three_outcomes.yaml", 100), time_baseline, 30),
    "survival_events": lambda: (
        timer(SCENARIOS / "survival.yaml", 300, "events"),
        time_baseline,
        12,
    ),
    "two_workers": lambda: (*(workers_timer(n, "compiled", 4_000_000) for n in (2, 1)), 1 / 1.7),
    "two_workers_events": lambda: (*(workers_timer(n, "events", 20_000) for n in (2, 1)), 1 / 1.7),
    "platform_arms": lambda: (platform_timer(20, 3000), platform_timer(2, 3000), 2),
    "platform_patients": lambda: (platform_timer(5, 10_000), platform_timer(5, 1000), 1.2),
    "eight_cure_fits": lambda: (time_cure_fits, time_baseline, 50),
    "generalized_gamma_fits": lambda: (time_generalized_gamma_fits, time_cure_fits, 5),
    "n_of_1": lambda: (
        timer(SCENARIOS / "n_of_1.yaml", 300, design="2 periods, effect 1"),
        time_baseline,
        20,
    ),
    "dense_matching": lambda: (time_dense_matching, time_rustworkx, 1 / 25),
    "rematched_trial": lambda: (
        timer(SCENARIOS / "matching_ten.yaml", 3, design="SRR"),
        time_rustworkx,
        1 / 5,
    ),
}


def compare(name: str, ours: Timer, peer: Timer, target: float) -> bool:
    times, deadline = [], time.monotonic() + SECONDS
    while len(times) < 3 or (len(times) < ROUNDS and time.monotonic() < deadline):
        mine = ours()
        try:
            times.append((mine, peer()))
        except NoPeerError as error:
            print(f"{name:24}{mine:8.4f}  not compared: {error}")
            return True
    ratios = [mine / theirs for mine, theirs in times]
    ratio = statistics.median(ratios)
    mine, theirs = (statistics.median(each) for each in zip(*times, strict=True))
    print(
        f"{name:24}{mine:8.4f}{theirs:10.3f}{ratio:8.3g}  {min(ratios):7.3g} to {max(ratios):<7.3g}"
        f"{target:8.3g}  {'met' if ratio <= target else 'MISSED'}"
    )
    return ratio <= target


def main() -> int:
    names = sys.argv[1:] or list(WORKLOADS)
    if not set(names) <= set(WORKLOADS):
        sys.exit(f"The workloads are: {', '.join(WORKLOADS)}")
    print(f"{'workload':24}{'ms':>8}{'against':>10}{'ratio':>8}  {'range':^18}{'target':>8}")
    met = [compare(name, *WORKLOADS[name]()) for name in names]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
