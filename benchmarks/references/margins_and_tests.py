"""A margin with the score test against rpact, and tests of whole curves against R's survival."""

from collections.abc import Iterator

from benchmarks.references.figure import BUNDLED, Figure, exact, rows, simulated
from benchmarks.references.survival import breast_cancer_replayed

REPLICATES = 100_000


def breast_cancer() -> Iterator[Figure]:
    rmst = breast_cancer_replayed(test={"type": "rmst", "at": "1800 days"}).result.iloc[0]
    yield exact("GBSG", "RMST gained", rmst.rmst_gain, "145.862")
    yield exact("GBSG", "its se", rmst.rmst_gain_se, "47.840")
    weighted = breast_cancer_replayed(test={"type": "weighted_log_rank", "rho": 1})
    yield exact("GBSG", "weighted chi-square", weighted.events.z.iloc[-1] ** 2, "8.71379")


def figures(replicates: int, workers: int | None = None) -> Iterator[Figure]:
    at_margin, _, alike = rows(BUNDLED / "non_inferiority.yaml", replicates, workers)
    for name, row, printed in (("at the margin", at_margin, ".0258"), ("alike", alike, ".7910")):
        yield simulated("non-inferiority", row, "reject", printed, 2e5)._replace(measure=name)
    yield from breast_cancer()
