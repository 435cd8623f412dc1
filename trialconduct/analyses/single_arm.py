"""One arm against a fixed value."""

import math
from collections.abc import Callable

from trialconduct.analyses.incremental import ByGroup, interval
from trialconduct.core.estimate import UNINFORMATIVE, Estimate
from trialconduct.core.ledger import Comparison, Ledger
from trialconduct.stats.proportions import LINKS, wilson
from trialconduct.stats.quantiles import critical_value

FAR_END = 50.0
"""Stands for the open end of a log ratio's interval."""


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
    """The arm's risk against a fixed one, on the outcome's `scale`.

    It uses the score test and Wilson's interval, which hold their level in small trials.
    """

    def __init__(
        self, ledger: Ledger, comparison: Comparison, level: float, against: float, scale: str
    ) -> None:
        super().__init__(ledger, comparison, level, against)
        self._link = LINKS.get(scale)

    def _estimate(self) -> Estimate:
        _, count, _, risk, _ = self._groups
        return share_against(risk, count, self._against, self._level, self._link)


def share_against(
    share: float, count: float, null: float, level: float, scale: Callable[[float], float] | None
) -> Estimate:
    """A share of `count` against a fixed one, as a difference on a rising logarithmic `scale`.

    With no scale, it is the plain difference.
    """
    if not count:
        return UNINFORMATIVE
    critical = critical_value(level, math.inf)
    score = (share - null) / math.sqrt(null * (1 - null) / count)
    lower, upper = wilson(share, count, critical)
    if scale and not 0 < share < 1:
        # The ratio has no estimate and one open end, so half an outcome and a far end stand in.
        value = scale((share * count + 0.5) / (count + 1)) - scale(null)
        inner = scale(lower if share else upper) - scale(null)
        lower, upper = (inner, FAR_END) if share else (-FAR_END, inner)
        return Estimate(value, abs(inner - value) / critical, lower, upper, score=score)
    value, lower, upper = (
        scale(each) - scale(null) if scale else each - null for each in (share, lower, upper)
    )
    return Estimate(value, (upper - lower) / (2 * critical), lower, upper, score=score)
