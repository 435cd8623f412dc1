"""Several outcomes and arms, and re-estimation: closed forms, mvtnorm, rpact and a simulation."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import optimize, stats

from benchmarks.references.figure import Figure, exact, rows, simulated
from trialconduct.stats.dunnett import p_of_largest

REPLICATES = 4000


def dunnett_critical_value(arms: int, df: int) -> float:
    """For equal arms and a pooled variance: our normal chances, averaged over its distribution."""
    correlations = (1 + np.eye(arms)) / 2
    nodes, weights = np.polynomial.hermite_e.hermegauss(15)
    scales = np.sqrt(stats.chi2.ppf(stats.norm.cdf(nodes), df) / df)

    def error(critical: float) -> float:
        chances = [p_of_largest(critical * scale, correlations) for scale in scales]
        return float(np.average(chances, weights=weights))

    return float(optimize.brentq(lambda critical: error(critical) - 0.025, 2, 3))


def figures(replicates: int, workers: int | None = None) -> Iterator[Figure]:
    for row, printed in zip(
        rows("in_order.yaml", replicates, workers), (".8508", ".6464"), strict=True
    ):
        yield simulated(f"in order, the {row['outcome']}", row, "reject", printed, math.inf)
    yield exact("Dunnett, 3 arms", "critical value", dunnett_critical_value(3, 396), "2.3580")
    row, *_ = rows("dunnett.yaml", replicates, workers)
    yield simulated("Dunnett, 3 arms", row, "reject_any", ".6961", math.inf)
    printed = (".0248", "476.4"), (".8012", "335.4")
    for row, (reject, size) in zip(rows("resize.yaml", replicates, workers), printed, strict=True):
        case = f"resized, effect {row['arms.drug.effect']:g}"
        yield simulated(case, row, "reject", reject, 200_000)
        yield simulated(case, row, "randomized_total", size, 200_000)
    yield from _three_outcomes(replicates, workers)


def _three_outcomes(replicates: int, workers: int | None) -> Iterator[Figure]:
    pfs, os, _ = rows("three_outcomes.yaml", replicates, workers)
    for measure, row, source, scaled, printed in (
        ("goes on", pfs, "given_up", lambda share: 1 - share, ".808"),
        ("rejects for PFS", pfs, "reject", float, ".757"),
        ("for OS", os, "reject", float, ".367"),
        ("for either", pfs, "reject_any", float, ".759"),
        ("extended", pfs, "extended", float, ".114"),
        ("months", pfs, "trial_days", lambda days: days / 30.4375, "39.1"),
    ):
        value, error = row[source], row[f"{source}_mcse"]
        own = {
            measure: scaled(value),
            f"{measure}_mcse": abs(scaled(value + error) - scaled(value)),
        }
        yield simulated(
            "three outcomes", own | {"replicates": replicates}, measure, printed, 10_000
        )
