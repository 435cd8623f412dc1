"""One arm's survival against a fixed value. The effect is a hazard ratio, as with two arms."""

import math

from trialconduct.analyses.single_arm import FAR_END, share_against
from trialconduct.analyses.survival import OfFollowUp
from trialconduct.core.estimate import UNINFORMATIVE, Estimate, FullEstimate
from trialconduct.core.ledger import Comparison, Ledger
from trialconduct.stats.arrays import Floats
from trialconduct.stats.lifetimes import Lifetime, survival_at
from trialconduct.stats.proportions import log_hazard
from trialconduct.stats.quantiles import critical_value


class OneSampleLogRank(OfFollowUp):
    """Events observed over events expected, with the score test and its interval.

    They are expected on the curve that has this `median`, and hazards in proportion to `shape`.
    """

    def __init__(
        self, ledger: Ledger, comparison: Comparison, level: float, median: float, shape: Lifetime
    ) -> None:
        super().__init__(ledger, comparison, level)
        self._shape, self._factor = shape, math.log(2) / shape.hazard_by(median)

    def _fit(self, patients: list[int], days: Floats, failed: Floats) -> Estimate:
        expected = self._factor * sum(map(self._shape.hazard_by, days.tolist()))
        if not 0 < expected < math.inf:
            return UNINFORMATIVE
        observed, critical = float(failed.sum()), critical_value(self._level, math.inf)
        score = (observed - expected) / math.sqrt(expected)
        # With no event the ratio has one open end, so half an event and a far end stand in.
        value = math.log((observed or 0.5) / expected)
        upper = math.log((math.sqrt(observed + critical**2 / 4) + critical / 2) ** 2 / expected)
        lower = 2 * value - upper if observed else -FAR_END
        return Estimate(value, (upper - value) / critical, lower, upper, score=score)


class LandmarkSurvival(OfFollowUp):
    """The Kaplan-Meier estimate at a landmark, as the hazard ratio that gives it from `survival`.

    It is tested as a risk among as many patients as its variance is worth.
    """

    def __init__(
        self, ledger: Ledger, comparison: Comparison, level: float, at: float, survival: float
    ) -> None:
        super().__init__(ledger, comparison, level)
        self._at, self._fixed_risk = at, 1 - survival

    def _fit(self, patients: list[int], days: Floats, failed: Floats) -> Estimate:
        survival, worth = survival_at(days, failed > 0, self._at)
        estimate = share_against(1 - survival, worth, self._fixed_risk, self._level, log_hazard)
        return FullEstimate.of(estimate, information=worth)
