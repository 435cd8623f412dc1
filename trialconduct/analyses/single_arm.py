"""One arm against a fixed value."""

import math

from trialconduct.analyses.incremental import ByGroup, interval
from trialconduct.core.estimate import UNINFORMATIVE, Estimate
from trialconduct.core.ledger import Comparison, Ledger
from trialconduct.stats.proportions import logit, wilson
from trialconduct.stats.quantiles import critical_value


class OneMean(ByGroup):
    """The arm's mean less the fixed value `against`, with the one-sample t interval."""

    def __init__(
        self, ledger: Ledger, comparison: Comparison, level: float, against: float
    ) -> None:
        super().__init__(ledger, comparison, level)
        self._against = against

    def _estimate(self) -> Estimate:
        _, count, _, mean, squares = self._groups
        if squares <= 0:
            return UNINFORMATIVE
        se = math.sqrt(squares / (count - 1) / count)
        return interval((mean - self._against, se, count - 1), self._level)


class OneRisk(OneMean):
    """The arm's risk against a fixed one, as a log odds ratio if `by_odds`, else a difference.

    It uses the score test and Wilson's interval, which hold their level in small trials.
    """

    def __init__(
        self, ledger: Ledger, comparison: Comparison, level: float, against: float, by_odds: bool
    ) -> None:
        super().__init__(ledger, comparison, level, against)
        self._by_odds = by_odds

    def _estimate(self) -> Estimate:
        _, count, _, risk, _ = self._groups
        if not count:
            return UNINFORMATIVE
        critical, null = critical_value(self._level, math.inf), self._against
        score = (risk - null) / math.sqrt(null * (1 - null) / count)
        lower, upper = wilson(risk, count, critical)
        if self._by_odds and not 0 < risk < 1:
            # The odds have no estimate and one open end, so half an outcome and a far end stand in.
            value = logit((risk * count + 0.5) / (count + 1)) - logit(null)
            inner = logit(lower if risk else upper) - logit(null)
            lower, upper = (inner, 50.0) if risk else (-50.0, inner)
            return Estimate(value, abs(inner - value) / critical, lower, upper, score=score)
        value, lower, upper = (
            logit(each) - logit(null) if self._by_odds else each - null
            for each in (risk, lower, upper)
        )
        return Estimate(value, (upper - lower) / (2 * critical), lower, upper, score=score)
