"""The power of negative binomial regression, against 4,000 trials fitted by R's `glm.nb`."""

from collections.abc import Iterator

from benchmarks.references.figure import Figure, rows, simulated

REPLICATES = 20_000


def figures(replicates: int, workers: int | None = None) -> Iterator[Figure]:
    (row,) = rows("counts.yaml", replicates, workers)
    yield simulated("counts, rate ratio 0.7", row, "reject", ".814", 4000)
