"""Analyses of a yes/no outcome."""

import numpy as np

from trialconduct.analyses.incremental import ByGroup, interval
from trialconduct.analyses.terms import Terms
from trialconduct.core.estimate import UNINFORMATIVE, Estimate
from trialconduct.core.ledger import Comparison, Ledger
from trialconduct.stats.kernels import compiled
from trialconduct.stats.likelihood import fit_arm, standardized
from trialconduct.stats.proportions import (
    adjusted_risk_difference,
    has_zero_cell,
    log_odds_ratio,
    risk_difference,
    score_test,
)


class TwoByTwo(ByGroup):
    def __init__(self, ledger: Ledger, comparison: Comparison, level: float, by_odds: bool) -> None:
        super().__init__(ledger, comparison, level)
        self._by_odds = by_odds

    def _estimate(self) -> Estimate:
        if has_zero_cell(self._groups):
            return UNINFORMATIVE._replace(score=score_test(self._groups))
        compare = log_odds_ratio if self._by_odds else risk_difference
        return interval(compare(self._groups), self._level)


class AdjustedBinary(TwoByTwo):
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
        covariates = standardized(self._rows[:, :-2])
        treated, y = self._rows[:, -2], self._rows[:, -1].copy()
        if not self._by_odds:
            return interval(adjusted_risk_difference(covariates, treated, y), self._level)
        x = np.ascontiguousarray(np.column_stack([np.ones(len(y)), covariates, treated]))
        return interval(compiled(fit_arm)(x, y, np.empty(0), np.empty(0, np.int64)), self._level)
