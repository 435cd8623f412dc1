"""SGPV monitoring, against an independent, clock-free simulation of a million replicates."""

from collections.abc import Iterable, Iterator

from benchmarks.references.figure import Figure, rows, simulated

REPLICATES = 50_000
MEASURES = """outcomes_at_stop reject_at_stop reject reversal_lost reversal_gained inconclusive
bias coverage"""
TABLE = {
    "no_lag": "56.6 .0495 .0495 0 0 0 -.1455 .9255",
    "lag": "56.6 .0494 .0223 .0369 .0098 .0900 -.0165 .9514",
    "lag_middle": "102.5 .5399 .6063 .0635 .1299 .4597 0 .9408",
    "lag_meaningful": "81.6 .8528 .9061 .0258 .0791 .2726 .0164 .9428",
    "forward": "88.5 .0220 .0197 .0123 .0100 .0350 -.0207 .9533",
    "backward": "86.9 .0239 .0199 .0140 .0100 .0379 -.0210 .9530",
    "null_bound": "147.2 .0503 .0250 .0335 .0082 .0028 -.0011 .9502",
    "two_sided": "175.2 .0313 .0313 0 0 0 0 .9687",
}


def figures(
    replicates: int, workers: int | None = None, cases: Iterable[str] = TABLE
) -> Iterator[Figure]:
    for case in cases:
        (row,) = rows(f"sgpv_{case}.yaml", replicates, workers)
        for measure, printed in zip(MEASURES.split(), TABLE[case].split(), strict=True):
            yield simulated(case, row, measure, printed, 1e6)
