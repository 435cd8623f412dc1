"""A final analysis at a count of events in one subgroup, against an independent simulation."""

from collections.abc import Iterator

from benchmarks.references.figure import Figure, rows, simulated

REPLICATES = 40_000
INDEPENDENT = {"duration_months": "14.52", "outcomes_at_stop": "172.2", "reject": ".822"}


def figures(replicates: int, workers: int | None = None) -> Iterator[Figure]:
    (row,) = rows("subgroup_events.yaml", replicates, workers)
    for measure, printed in INDEPENDENT.items():
        yield simulated("50 events in one stratum", row, measure, printed, 1e4)
