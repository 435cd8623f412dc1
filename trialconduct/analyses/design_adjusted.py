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
        self._patients = comparison.patients
        kept = [*range(adjusted), terms.width, terms.width + 1]
        self._working = np.ix_(kept, kept)

    def _fit(self) -> Fit:
        fit = compiled(adjusted_difference)
        value, se, _, working = fit(self._products[self._working], self._taken)
        _, _, df, within = fit(self._products, self._taken)
        if not (working and within):
            return NO_FIT
        balanced_away = (1 - within / working) * (1 - self._unbalanced_share())
        return value, se * math.sqrt(1 - balanced_away), df

    def _unbalanced_share(self) -> float:
        """The randomizer balanced everyone, and gaps among the outcomes undo a part of that.

        If outcome i is in with chance q, that part is sum q(1 - q) over the number that are in.
        Each gap in the order of randomization adds 1 to an unbiased estimate of the sum.
        """
        seen = set(self._observed[: self._taken])
        is_in = np.fromiter(map(seen.__contains__, self._patients), bool, len(self._patients))
        gaps = np.count_nonzero(is_in[1:] & ~is_in[:-1])
        return int(gaps) / self._taken
