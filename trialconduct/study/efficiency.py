"""How many patients a design is worth, beside the scenario's reference design."""

import math

import numpy as np
import pandas as pd

from trialconduct.scenario.load import Scenario
from trialconduct.study.summary import SummaryRow, mean_and_mcse


def add_effective_sizes(
    scenario: Scenario, replicates: pd.DataFrame, rows: list[SummaryRow]
) -> None:
    """n x ((reference width / width)^2 - 1). Replicates share patients, so the error is paired."""
    widths = {
        key: group["interval_width"].to_numpy(np.float64)
        for key, group in replicates.groupby(["variant", "arm"], sort=False)
    }
    for row in rows:
        reference = scenario.variants[row["variant"] - 1].reference
        if (reference, row["arm"]) not in widths:
            continue
        both = np.array([widths[reference, row["arm"]], widths[row["variant"], row["arm"]]])
        theirs, ours = both[:, np.isfinite(both).all(axis=0)]
        if len(ours):
            ratio = math.pow(theirs.mean() / ours.mean(), 2)
            _, error = mean_and_mcse(theirs / theirs.mean() - ours / ours.mean())
            size = row["randomized_total"]
            row["effective_size_gain"] = size * (ratio - 1)
            row["effective_size_gain_mcse"] = error and 2 * size * ratio * error
