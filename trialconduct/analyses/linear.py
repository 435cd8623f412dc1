"""The linear analysis: a t interval for the difference between two arms."""

import numpy as np

from trialconduct.analyses.incremental import ByGroup, Incremental, interval
from trialconduct.analyses.terms import Terms
from trialconduct.core.estimate import Estimate
from trialconduct.core.ledger import Comparison, Ledger
from trialconduct.stats.kernels import compiled
from trialconduct.stats.linear import Fit, add_rows, adjusted_difference, difference_in_means


class DifferenceInMeans(ByGroup):
    """The two-sample t interval, with the pooled variance."""

    def _estimate(self) -> Estimate:
        return interval(difference_in_means(self._groups), self._level)


class Regression(Incremental):
    """Least squares on the arm and `terms` (ANCOVA), with a t interval for the arm."""

    def __init__(self, ledger: Ledger, comparison: Comparison, level: float, terms: Terms) -> None:
        self._terms = terms
        super().__init__(ledger, comparison, level)

    def _reset(self) -> None:
        width = self._terms.width + 2
        self._means, self._products = np.zeros(width), np.zeros((width, width))

    def _take(self, patients: list[int]) -> None:
        rows = self._terms.rows(self._ledger, patients, self._arm)
        compiled(add_rows)(self._means, self._products, self._taken, rows)

    def _fit(self) -> Fit:
        return compiled(adjusted_difference)(self._products, self._taken)[:3]

    def _estimate(self) -> Estimate:
        return interval(self._fit(), self._level)
