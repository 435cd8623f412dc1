"""Group sequential critical values, against rpact 3.3.4."""

from collections.abc import Iterator

import trialconduct
from benchmarks.references.figure import Figure, exact

REPLICATES = 0
UNEVEN, QUARTERS = [0.2, 0.5, 1], [0.25, 0.5, 0.75, 1]
TABLE = {
    "O'Brien-Fleming spending": (UNEVEN, {"spending": "obrien_fleming"}, "4.8769 2.9626 1.9686"),
    "Pocock spending": (UNEVEN, {"spending": "pocock"}, "2.4380 2.3328 2.2247"),
    "linear spending": (UNEVEN, {"spending": "linear"}, "2.5758 2.3771 2.1408"),
    "Hwang-Shih-DeCani -4, one-sided": (
        [0.3, 0.6, 1],
        {"spending": {"type": "hwang_shih_decani", "gamma": -4}, "alpha": 0.025, "sides": 1},
        "3.0667 2.6550 1.9921",
    ),
    "Wang-Tsiatis 0.25": (
        [1, 2, 3],
        {"boundary": {"type": "wang_tsiatis", "delta": 0.25}},
        "2.7411 2.3050 2.0828",
    ),
    "classical O'Brien-Fleming": (
        QUARTERS,
        {"boundary": "obrien_fleming"},
        "4.0486 2.8628 2.3375 2.0243",
    ),
    "classical Pocock": (QUARTERS, {"boundary": "pocock"}, "2.3613 " * 4),
}


def figures(replicates: int = 0) -> Iterator[Figure]:
    for case, (at, design, printed) in TABLE.items():
        ours = trialconduct.boundaries(at, **design).upper
        for look, (z, theirs) in enumerate(zip(ours, printed.split(), strict=True), 1):
            yield exact(case, f"look {look}", z, theirs)
