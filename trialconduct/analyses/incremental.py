"""What estimators share."""

import math

from trialconduct.core.estimate import UNINFORMATIVE, Estimate
from trialconduct.core.ledger import Comparison, Ledger
from trialconduct.stats.linear import Fit, Tested, add_to_group, interval_ends, new_groups
from trialconduct.stats.quantiles import critical_value


def interval(fit: Fit | Tested, level: float) -> Estimate:
    """The fit as an `Estimate` with its t interval; uninformative if it has no standard error.

    A score test's z is kept either way.
    """
    value, se, df = fit[0], fit[1], fit[2]
    score = None if len(fit) == 3 or math.isnan(fit[-1]) else fit[-1]
    if se == math.inf:
        return UNINFORMATIVE._replace(score=score)
    lower, upper = interval_ends(value, se, critical_value(level, df))
    return tuple.__new__(Estimate, (value, se, lower, upper, df, score))  # spares a Python call


class Incremental:
    """The base of analyses that take in each outcome once, when an estimate first needs it."""

    def __init__(self, ledger: Ledger, comparison: Comparison, level: float) -> None:
        self._ledger, self._observed, self._level = ledger, comparison.observed, level
        self._arm, self._taken, self._revisions = comparison.arm, 0, 0
        self._reset()

    def estimate(self, outcomes: int, tick: int) -> Estimate:
        """The effect on the first `outcomes` outcomes. `tick` plays no part.

        It starts over if that is fewer than last time, or if a baseline has since been revised.
        """
        if outcomes < self._taken or self._revisions != self._ledger.revisions:
            self._taken, self._revisions = 0, self._ledger.revisions
            self._reset()
        if outcomes > self._taken:
            self._take(self._observed[self._taken : outcomes])
            self._taken = outcomes
        return self._estimate()

    def _reset(self) -> None:
        """Forget every outcome."""
        raise NotImplementedError

    def _take(self, patients: list[int]) -> None:
        """Add these patients' outcomes to those taken so far."""
        raise NotImplementedError

    def _estimate(self) -> Estimate:
        """The effect on the outcomes taken so far."""
        raise NotImplementedError


class ByGroup(Incremental):
    """Keeps each arm's count and mean, and the sum of squares within the arms."""

    def _reset(self) -> None:
        self._groups = new_groups()

    def _take(self, patients: list[int]) -> None:
        groups, arm, outcome = self._groups, self._ledger.arm, self._ledger.outcome
        for patient in patients:
            add_to_group(groups, 1 if arm[patient] == self._arm else 0, outcome[patient])
