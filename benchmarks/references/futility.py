"""Beta spending, futility at a margin, and the rules for the overrun.

The references are rpact 3.3.4's calculations, except for the power by `recheck` and by `deletion`,
which is from an independent simulation, and the futility stops at 19 events, which are exact.
"""

import math
from collections.abc import Iterator

from scipy import stats

import trialconduct
from benchmarks.references.figure import Figure, exact, rows, simulated

REPLICATES = 40_000
# The trial with a margin has 20,000 patients, so it gets fewer replicates by this factor.
_FEWER = 10
BOUNDS = {
    "non-binding": {"upper": "3.35687 2.44454 2.00054", "futility": "-0.23435 1.12279"},
    "binding": {"upper": "3.35687 2.44445 1.96014", "futility": "-0.25826 1.09116"},
}
BETA_SPENDING = {
    0: {"reject": ".0231", "stopped_for_futility": ".8718"},
    0.3: {"reject": ".9006", "stopped_for_futility": ".0490"},
}
MARGIN = {0.5: ".900", 0.9: ".0245"}
# rpact's looks are at the months when 19 and 125 events are expected, not at their mean months.
EVENTS_BY_MONTH = {14.7: "19.0", 54.7: "125.0"}
OVERRUN = {"recheck": ".815", "deletion": ".843", "ignore": ".845"}


def figures(replicates: int, workers: int | None = None) -> Iterator[Figure]:
    yield from bounds()
    yield from beta_spending(replicates, workers)
    yield from margin(max(replicates // _FEWER, 2), workers)
    yield from overrun(replicates, workers)


def bounds() -> Iterator[Figure]:
    for case, columns in BOUNDS.items():
        futility = {"spending": "obrien_fleming", "power": 0.9, "binding": case == "binding"}
        table = trialconduct.boundaries([0.4, 0.7, 1], alpha=0.025, sides=1, futility=futility)
        for column, printed in columns.items():
            for look, theirs in enumerate(printed.split()):
                measure = f"{column} z, look {look + 1}"
                yield exact(f"beta spending, {case}", measure, table[column][look], theirs)


def beta_spending(replicates: int, workers: int | None) -> Iterator[Figure]:
    for effect, expected in BETA_SPENDING.items():
        (row,) = rows("beta_spending.yaml", replicates, workers, **{"arms.treated.effect": effect})
        for measure, printed in expected.items():
            yield simulated(f"beta spending, effect {effect}", row, measure, printed, math.inf)


def margin(replicates: int, workers: int | None) -> Iterator[Figure]:
    for effect, printed in MARGIN.items():
        settings = {"arms.treated.effect": effect}
        (row,) = rows("margin_with_futility.yaml", replicates, workers, **settings)
        case = f"margin 0.9, hazard ratio {effect}"
        yield simulated(case, row, "reject", printed, math.inf)
        futile = f"{_futile_at_19_events(effect):.4f}"
        yield simulated(f"{case}, exact", row, "stopped_for_futility", futile, math.inf)
    for month, printed in EVENTS_BY_MONTH.items():
        settings = {"monitor": None, "max_duration": f"{month} months"}
        (row,) = rows("margin_with_futility.yaml", replicates, workers, **settings)
        case = f"hazard ratio 0.5, by month {month}"
        yield simulated(case, row, "outcomes_at_stop", printed, math.inf)


def _futile_at_19_events(hazard_ratio: float) -> float:
    """Rare events split between the arms as a binomial, and z is below -1 from 12 of 19 on.

    rpact takes z as normal, and gives .011 and .159. No count gives those: at the margin, 11 or
    more has a chance of .245, and 12 or more .125.
    """
    return float(stats.binom.sf(11, 19, hazard_ratio / (1 + hazard_ratio)))


def overrun(replicates: int, workers: int | None) -> Iterator[Figure]:
    found = rows("overrun_rules.yaml", replicates, workers)
    for row, (rule, printed) in zip(found, OVERRUN.items(), strict=True):
        yield simulated(f"overrun: {rule}", row, "reject", printed, math.inf)
