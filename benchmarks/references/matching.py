"""Matching, against the orderings that Chipman, Mayberry and Greevy (2023) report.

Their cohort is not public, so our own figures have no band: each must only fall in its place.
"""

import math
from collections.abc import Iterator
from itertools import pairwise

from benchmarks.references.figure import Figure, is_below, rows, simulated

REPLICATES = 300
# The published largest standardized differences, in the order that they must fall.
LARGEST_DIFFERENCE = {
    "blocks": 0.21,
    "SMR fixed": 0.16,
    "SMR dynamic": 0.14,
    "SRR": 0.11,
}
INDEPENDENT = {"SRR": ".111", "Begg-Iglewicz": ".080"}


def by_design(file: str, replicates: int, workers: int | None) -> dict[str, dict]:
    return {row["design"]: row for row in rows(file, replicates, workers)}


def ordering(case: str, name: str, ours: float, holds: bool, theirs: float = math.nan) -> Figure:
    return Figure(case, name, ours, theirs, math.inf, holds)


def two_covariates(replicates: int, workers: int | None = None) -> Iterator[Figure]:
    found = by_design("matching_two.yaml", replicates, workers)
    found["complete"] |= {
        f"pair_distance{t}": found["MR"][f"pair_distance_random{t}"] for t in ("", "_mcse")
    }
    for better, worse in pairwise(["MR", "SRR", "SMR", "complete"]):
        holds = is_below(found[better], found[worse], "pair_distance")
        yield ordering(
            "total distance, below the next", better, found[better]["pair_distance"], holds
        )
    yield ordering(
        "total distance, below the next", "complete", found["complete"]["pair_distance"], True
    )
    for name in ("MR", "SRR", "SMR"):
        holds = is_below(found[name], found["complete"], "smd_mean")
        yield ordering("balance, better than complete", name, found[name]["smd_mean"], holds)
    fixed = min((row for name, row in found.items() if " at " in name), key=lambda r: r["smd_mean"])
    holds = not is_below(fixed, found["SMR"], "smd_mean")
    yield ordering(
        "balance, better than complete", "best fixed, no better than SMR", fixed["smd_mean"], holds
    )


def figures(replicates: int, workers: int | None = None) -> Iterator[Figure]:
    yield from two_covariates(replicates, workers)
    found = by_design("matching_cohort.yaml", replicates, workers)
    for before, name in pairwise([None, *LARGEST_DIFFERENCE]):
        holds = before is None or is_below(found[name], found[before], "smd_max")
        case = "largest difference, below the last"
        yield ordering(case, name, found[name]["smd_max"], holds, LARGEST_DIFFERENCE[name])
    for name, printed in INDEPENDENT.items():
        figure = simulated("largest difference", found[name], "smd_max", printed, replicates)
        yield figure._replace(measure=name)
    null, _, test, regression = rows("matching_test.yaml", 5 * replicates, workers)
    for name, row, printed in (
        ("size", null, ".050"),
        ("power", test, ".844"),
        ("a regression's power", regression, ".857"),
    ):
        yield simulated("randomization test", row, "reject", printed, math.inf)._replace(
            measure=name
        )
