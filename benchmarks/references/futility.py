"""Beta spending, futility at a margin, and the rules for the overrun.

The references are rpact 3.3.4's calculations, except for the power by `recheck` and by `deletion`,
which is from an independent simulation.
"""

import math
from collections.abc import Iterator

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
MARGIN = {
    0.5: {
        "reject": ".900",
        "stopped_for_futility": ".011",
        "look_1_month": "14.7",
        "look_2_month": "54.7",
    },
    0.9: {"reject": ".0245", "stopped_for_futility": ".159"},
}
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
    for effect, expected in MARGIN.items():
        settings = {"arms.treated.effect": effect}
        (row,) = rows("margin_with_futility.yaml", replicates, workers, **settings)
        for look in (1, 2):
            for suffix in ("", "_mcse"):
                row[f"look_{look}_month{suffix}"] = row[f"look_{look}_day{suffix}"] / 30.4375
        for measure, printed in expected.items():
            yield simulated(f"margin 0.9, hazard ratio {effect}", row, measure, printed, math.inf)


def overrun(replicates: int, workers: int | None) -> Iterator[Figure]:
    found = rows("overrun_rules.yaml", replicates, workers)
    for row, (rule, printed) in zip(found, OVERRUN.items(), strict=True):
        yield simulated(f"overrun: {rule}", row, "reject", printed, math.inf)
