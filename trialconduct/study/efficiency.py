"""How many patients a design is worth, beside the scenario's reference design."""

import math

import numpy as np

from trialconduct.scenario.load import Scenario
from trialconduct.stats.arrays import Floats
from trialconduct.study.store import Store
from trialconduct.study.summary import SummaryRow, mean_and_mcse


def add_effective_sizes(scenario: Scenario, store: Store, rows: list[SummaryRow]) -> None:
    """Add `effective_size_gain` and its error to each row whose arm has a reference.

    The gain is n x ((reference's interval width / width)^2 - 1) patients. Replicates share
    patients, so the error is paired.
    """

    def widths(variant: int, arm: str) -> Floats:
        place = scenario.variants[variant - 1].plan.design.arms.index(arm) - 1
        return store.columns(variant, scenario.replicates)("interval_width")[:, place]

    for row in rows:
        reference = scenario.variants[row["variant"] - 1].reference
        if (
            reference is None
            or row["arm"] not in scenario.variants[reference - 1].plan.design.arms[1:]
        ):
            continue
        both = np.array([widths(reference, row["arm"]), widths(row["variant"], row["arm"])])
        theirs, ours = both[:, np.isfinite(both).all(axis=0)]
        if len(ours):
            ratio = math.pow(theirs.mean() / ours.mean(), 2)
            _, error = mean_and_mcse(theirs / theirs.mean() - ours / ours.mean())
            size = row["randomized_total"]
            row["effective_size_gain"] = size * (ratio - 1)
            row["effective_size_gain_mcse"] = error and 2 * size * ratio * error
