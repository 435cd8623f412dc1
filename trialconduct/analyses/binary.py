"""Analyses of a yes/no outcome."""

import numpy as np

from trialconduct.analyses.incremental import ByGroup, interval
from trialconduct.analyses.terms import Terms
from trialconduct.core.estimate import UNINFORMATIVE, Estimate
from trialconduct.core.ledger import Comparison, Ledger
from trialconduct.stats.kernels import compiled
from trialconduct.stats.proportions import adjusted_risks, has_zero_cell, or_score_test, two_by_two


class TwoByTwo(ByGroup):
    """The unadjusted log odds ratio if `by_odds`, else the unadjusted risk difference."""

    def __init__(self, ledger: Ledger, comparison: Comparison, level: float, by_odds: bool) -> None:
        super().__init__(ledger, comparison, level)
        self._by_odds = by_odds

    def _estimate(self) -> Estimate:
        return interval(two_by_two(self._groups, self._by_odds), self._level)


class AdjustedBinary(TwoByTwo):
    """Logistic regression, or least squares for a risk difference, on the arm and `terms`.

    With a zero cell it falls back on the two-by-two table, and with no finite fit on that table's
    score test. An analysis that adjusts for periods does neither.
    """

    def __init__(
        self, ledger: Ledger, comparison: Comparison, level: float, by_odds: bool, terms: Terms
    ) -> None:
        self._terms = terms
        super().__init__(ledger, comparison, level, by_odds)

    def _reset(self) -> None:
        super()._reset()
        self._rows = np.empty((0, self._terms.width + 2))

    def _take(self, patients: list[int]) -> None:
        super()._take(patients)
        self._rows = np.concatenate(
            [self._rows, self._terms.rows(self._ledger, patients, self._arm)]
        )

    def _estimate(self) -> Estimate:
        if has_zero_cell(self._groups):
            return UNINFORMATIVE if self._terms.has_periods else super()._estimate()
        fit = compiled(adjusted_risks)(self._rows, self._by_odds)
        # Across periods, an unadjusted test would take a drift for an effect.
        tested = fit if self._terms.has_periods else or_score_test(fit, self._groups)
        return interval(tested, self._level)
