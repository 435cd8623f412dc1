"""N-of-1 trials, against an independent simulation, Selukar's tables, lme4 and metafor."""

from collections.abc import Iterator

import numpy as np

from benchmarks.references.figure import Figure, exact, rows, simulated
from trialconduct.stats.after_stopping import after_stopping
from trialconduct.stats.boundaries import Bounds
from trialconduct.stats.reml import block_model, meta_analysis

REPLICATES = 10_000
MEASURES = ("reject", "blocks_used", "bias", "mse", "adjusted_mean_bias")
TABLE = [
    ".0932 12.78 0 .186 .01",
    ".7307 11.26 .069 .216 .03",
    ".0568 12.93 0 .057 .01",
    ".9076 10.56 .053 .075 .03",
]


def single_cases() -> Iterator[Figure]:
    treated = np.array([*"0110101000111001"], float)
    y = [5.1, 3.9, 4.4, 5.6, 5.2, 6.8, 5.9, 6.1, 4.0, 4.9, 3.1, 4.2, 4.8, 5.5, 6.3, 4.1]
    effect, se, _ = block_model(np.arange(16) // 4, treated, np.array(y))
    yield exact("lme4", "effect", effect, "-1.0875")
    yield exact("lme4", "se", se, "0.24200")

    bounds, se = (Bounds(2.7965, -2.7965), Bounds(1.9774, -1.9774)), 200**-0.5
    mean, by_time = se * after_stopping(bounds, (0.5, 1.0), 2, 1, 0.25 / se)[:2, 0]
    yield exact("two equal looks", "adjusted mean", mean, "0.23218")
    yield exact("two equal looks", "median by time", by_time, "0.23598")

    pooled = meta_analysis(
        np.array([0.2, 1.4, 0.9, -0.3, 1.1]), np.array([0.3, 0.4, 0.35, 0.5, 0.25])
    )
    for name, ours, printed in zip(
        ("mean", "se", "variance"), pooled, ("0.70239", "0.28141", "0.26859"), strict=True
    ):
        yield exact("metafor", name, ours, printed)


def figures(replicates: int, workers: int | None = None) -> Iterator[Figure]:
    for row, printed in zip(rows("n_of_1.yaml", replicates, workers), TABLE, strict=True):
        for measure, theirs in zip(MEASURES, printed.split(), strict=True):
            their_replicates = 1000 if measure == "adjusted_mean_bias" else 2e5
            yield simulated(row["design"], row, measure, theirs, their_replicates)
    yield from single_cases()
