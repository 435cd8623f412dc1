"""Effects in steps and dropout by arm against rpact 3.3.4, and unequal sds against R."""

from collections.abc import Iterator

from benchmarks.references.figure import Figure, rows, simulated

REPLICATES = 40_000
DELAYED = {"effect": [{"from": 0, "effect": 1}, {"from": "4 months", "effect": 0.6}]}
# From `getSimulationSurvival` with `piecewiseSurvivalTime`, on 40,000 trials each.
RPACT = {
    "delayed effect": ({"arms.treated": DELAYED}, ".8095", "29.84"),
    "crossing hazards, unequal dropout": ({}, ".6121", "31.94"),
}


def figures(replicates: int, workers: int | None = None) -> Iterator[Figure]:
    for case, (settings, power, months) in RPACT.items():
        (row,) = rows("crossing_hazards.yaml", replicates, workers, **settings)
        yield simulated(case, row, "reject", power, 4e4)
        yield simulated(case, row, "duration_months", months, 4e4)
    # From 400,000 draws of the two means and the two sums of squares.
    (row,) = rows("unequal_sds.yaml", replicates, workers)
    yield simulated("pooled t test, unequal sds", row, "reject", ".0752", 4e5)
