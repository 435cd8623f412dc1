"""Survival analyses for hazards that are not in proportion. The estimate is still Cox's."""

from trialconduct.analyses.incremental import interval
from trialconduct.analyses.survival import OfFollowUp
from trialconduct.core.estimate import UNINFORMATIVE, Estimate, FullEstimate
from trialconduct.core.factors import Factors
from trialconduct.core.ledger import Comparison, Ledger
from trialconduct.stats.arrays import Floats
from trialconduct.stats.curve_tests import hazard_ratio_with, rmst_gain, weighted_log_rank
from trialconduct.stats.hazards import risk_table
from trialconduct.stats.kernels import compiled


class WeightedTest(OfFollowUp):
    """The weighted log-rank test of a `null` log ratio. Its variance is its information."""

    def __init__(
        self,
        ledger: Ledger,
        comparison: Comparison,
        level: float,
        exponents: tuple[float, float],
        strata: Factors,
        null: float,
    ) -> None:
        super().__init__(ledger, comparison, level)
        self._exponents, self._strata, self._null = exponents, strata, null

    def _fit(self, patients: list[int], days: Floats, failed: Floats) -> Estimate:
        if not failed.any():
            return UNINFORMATIVE
        table = compiled(risk_table)(*self._in_order(patients, days, failed, self._strata)[1])
        excess, variance = compiled(weighted_log_rank)(table, *self._exponents, self._null)
        estimate = interval(compiled(hazard_ratio_with)(table, excess, variance), self._level)
        return FullEstimate.of(estimate, information=variance)


class RmstTest(OfFollowUp):
    """The test that the arm gains `null_gain` days of restricted mean survival, up to `at`."""

    def __init__(
        self, ledger: Ledger, comparison: Comparison, level: float, at: float, null_gain: float
    ) -> None:
        super().__init__(ledger, comparison, level)
        self._at, self._null_gain = at, null_gain

    def _fit(self, patients: list[int], days: Floats, failed: Floats) -> Estimate:
        if not failed.any():
            return UNINFORMATIVE
        treated, events, times, strata = self._in_order(patients, days, failed)[1]
        table = compiled(risk_table)(treated, events, times, strata)
        gain, variance = compiled(rmst_gain)(table, treated, times, self._at)
        tested = compiled(hazard_ratio_with)(table, self._null_gain - gain, variance)
        information = 1 / variance if variance else 0.0
        return FullEstimate.of(
            interval(tested, self._level), information=information, rmst_gain=gain
        )
