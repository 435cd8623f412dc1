"""Platform trials, against Selukar, May, Law and Othus (2021) and against arithmetic."""

import math
from collections.abc import Iterator

from benchmarks.references.figure import BUNDLED, Figure, rows, simulated
from trialconduct.stats.minimization import imbalance_scores

REPLICATES = 3_000


def figures(replicates: int, workers: int | None = None) -> Iterator[Figure]:
    imbalance_scores([3 - 2, 2 - 1], [1], [1, 1, 1], False, scores := [0.0] * 3)
    control, first, second = scores
    for arm, ours, theirs in (("E1", first, 2), ("E2", second, 2), ("control", control, 0)):
        yield Figure("worked example", arm, ours, theirs, 0)

    shares = rows("control_share.yaml", replicates, workers)[::2]
    for row, printed in zip(shares, ("0.33333", "0.41667", "0.50000"), strict=True):
        figure = simulated("control share", row, "control_share", printed, math.inf)
        yield figure._replace(measure=row["population.covariates.fits"])

    late = rows(BUNDLED / "nonconcurrent_controls.yaml", replicates, workers)[1::2]
    for row, printed in zip(late, ("0", "0.250", "0"), strict=True):
        figure = simulated("bias of the late arm", row, "bias", printed, math.inf)
        yield figure._replace(measure=row["analysis.controls"])

    added = rows("adding_an_arm.yaml", replicates, workers)[::3]
    for row, printed in zip(added, ("4.8", "7.2"), strict=True):
        row |= {name: 1e4 * row[name] for name in ("ratio_disturbance", "ratio_disturbance_mcse")}
        figure = simulated("adding an arm", row, "ratio_disturbance", printed, math.inf)
        yield figure._replace(measure=row["randomizer.new_arm"])
