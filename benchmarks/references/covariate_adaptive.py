"""Monitoring after covariate-adaptive randomization, against Zhu and Hu's tables 1 to 3."""

from collections.abc import Iterable, Iterator
from itertools import product

from benchmarks.references.figure import Figure, rows, simulated

REPLICATES = 10_000
ADJUSTED = {"variance": "design_adjusted"}
# The analysis, then type I error, power and early stops with binary and with normal covariates.
TABLE = {
    "complete, t-test": ({}, ".055 .634 .095", ".052 .366 .038"),
    "blocks, Z1 and Z2": ({"adjust_for": ["z1", "z2"]}, ".051 .800 .160", ".049 .799 .168"),
    "blocks, t-test": ({}, ".019 .652 .050", ".010 .318 .010"),
    "blocks, adjusted": (ADJUSTED, ".051 .801 .169", ".049 .565 .074"),
    "minimization, Z1": ({"adjust_for": ["z1"]}, ".031 .727 .094", ".018 .500 .029"),
    "minimization, Z1, adjusted": (
        {"adjust_for": ["z1"], **ADJUSTED},
        ".050 .800 .169",
        ".051 .665 .108",
    ),
}
KINDS = ("binary", "normal")


def figures(
    replicates: int, workers: int | None = None, cases: Iterable[str] = TABLE, kinds=KINDS
) -> Iterator[Figure]:
    for kind, case in product(kinds, cases):
        analysis, printed = TABLE[case][0], TABLE[case][1 + KINDS.index(kind)].split()
        settings = {"randomizer": case.split(",")[0], "analysis": analysis}
        null, effect = rows(f"zhu_hu_{kind}.yaml", replicates, workers, **settings)
        cells = [("type I error", null, "reject"), ("power", effect, "reject")]
        cells.append(("stopped early", effect, "stopped_early"))
        for (name, row, measure), theirs in zip(cells, printed, strict=True):
            yield simulated(f"{kind}: {case}", row, measure, theirs, 1e4)._replace(measure=name)
