"""Analyses of a yes/no outcome. `scale` is one of those in `stats.risk_scores`."""

import numpy as np

from trialconduct.analyses.incremental import ByGroup, Incremental, interval
from trialconduct.analyses.terms import Terms
from trialconduct.core.estimate import UNINFORMATIVE, Estimate
from trialconduct.core.factors import Factors
from trialconduct.core.ledger import Comparison, Ledger
from trialconduct.stats.kernels import compiled
from trialconduct.stats.log_linear import adjusted_risk_ratio
from trialconduct.stats.proportions import (
    adjusted_risks,
    has_zero_cell,
    or_score_test,
    score_test,
    two_by_two,
)
from trialconduct.stats.risk_scores import ODDS_RATIO, RISK_RATIO, mantel_haenszel, stratified_score


class TwoByTwo(ByGroup):
    """The unadjusted risk difference, or the log of the odds ratio or the risk ratio."""

    def __init__(
        self, ledger: Ledger, comparison: Comparison, level: float, scale: int, null: float
    ) -> None:
        super().__init__(ledger, comparison, level)
        self._scale, self._null = scale, null

    def _estimate(self) -> Estimate:
        return interval(two_by_two(self._groups, self._scale, self._null), self._level)


class ScoreTest(TwoByTwo):
    """The same estimate, with the score test in place of Wald's."""

    def _estimate(self) -> Estimate:
        return super()._estimate()._replace(score=score_test(self._groups, self._scale, self._null))


class MantelHaenszel(Incremental):
    """The Mantel-Haenszel estimate over the strata, with the stratified score test."""

    def __init__(
        self,
        ledger: Ledger,
        comparison: Comparison,
        level: float,
        scale: int,
        null: float,
        strata: Factors,
    ) -> None:
        self._scale, self._null, self._strata = scale, null, strata
        super().__init__(ledger, comparison, level)

    def _reset(self) -> None:
        self._tables = np.zeros((np.prod(self._strata.sizes), 4))

    def _take(self, patients: list[int]) -> None:
        ledger = self._ledger
        strata = self._strata.combinations(np.array([ledger.baseline[each] for each in patients]))
        arms = np.array([ledger.arm[each] == self._arm for each in patients], np.intp)
        np.add.at(self._tables, (strata, arms), 1)
        np.add.at(self._tables, (strata, 2 + arms), [ledger.outcome[each] for each in patients])

    def _estimate(self) -> Estimate:
        fit = mantel_haenszel(self._tables, self._scale)
        return interval(
            (*fit, stratified_score(self._tables, self._scale, self._null)), self._level
        )


class AdjustedBinary(TwoByTwo):
    """Regression on the arm and `terms`: logistic, Poisson or least squares, by the scale.

    With a zero cell it falls back on the two-by-two table, and with no finite fit on that table's
    score test. An analysis that adjusts for periods does neither.
    """

    def __init__(
        self,
        ledger: Ledger,
        comparison: Comparison,
        level: float,
        scale: int,
        null: float,
        terms: Terms,
    ) -> None:
        self._terms = terms
        super().__init__(ledger, comparison, level, scale, null)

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
        if self._scale == RISK_RATIO:
            fit = adjusted_risk_ratio(self._rows)
        else:
            fit = compiled(adjusted_risks)(self._rows, self._scale == ODDS_RATIO)
        if self._terms.has_periods:  # an unadjusted test would take a drift for an effect
            return interval(fit, self._level)
        return interval(or_score_test(fit, self._groups, self._scale, self._null), self._level)
