"""The linear analysis with the variance that a balancing randomizer leaves (Zhu and Hu)."""

import math

import numpy as np

from trialconduct.analyses.linear import Regression
from trialconduct.analyses.terms import Terms
from trialconduct.core.ledger import Comparison, Ledger
from trialconduct.stats.kernels import compiled
from trialconduct.stats.linear import NO_FIT, Fit, adjusted_difference


class DesignAdjusted(Regression):
    """`terms` are the analysis's own `adjusted` ones, then the randomizer's categories."""

    def __init__(
        self, ledger: Ledger, comparison: Comparison, level: float, terms: Terms, adjusted: int
    ) -> None:
        super().__init__(ledger, comparison, level, terms)
        kept = [*range(adjusted), terms.width, terms.width + 1]
        self._working = np.ix_(kept, kept)

    def _fit(self) -> Fit:
        fit = compiled(adjusted_difference)
        value, se, _, working = fit(self._products[self._working], self._taken)
        balanced, _, df, within = fit(self._products, self._taken)
        if not (working and within):
            return NO_FIT
        # Their formula takes the categories as perfectly balanced. Sparse strata, a weak coin and
        # missing outcomes leave an imbalance, and the error that it makes is the estimates' gap.
        return value, math.sqrt(se**2 * within / working + (value - balanced) ** 2), df
