"""The linear analysis: a t interval for the difference between two arms."""

import math

import numpy as np

from trialconduct.core.columns import Columns
from trialconduct.core.design import CONTROL
from trialconduct.core.estimate import UNINFORMATIVE, Estimate
from trialconduct.core.ledger import Comparison, Ledger
from trialconduct.stats.kernels import compiled
from trialconduct.stats.linear import (
    Fit,
    add_rows,
    add_to_group,
    adjusted_difference,
    difference_in_means,
    new_groups,
)
from trialconduct.stats.quantiles import critical_value


def interval(fit: Fit, level: float) -> Estimate:
    value, se, df = fit
    if se == math.inf:
        return UNINFORMATIVE
    half = critical_value(level, df) * se
    return Estimate(value, se, value - half, value + half, df)


class Incremental:
    """Takes in each outcome once, when an estimate first needs it."""

    def __init__(self, ledger: Ledger, comparison: Comparison, level: float) -> None:
        self._ledger, self._observed, self._level = ledger, comparison.observed, level
        self._taken = 0
        self._reset()

    def estimate(self, outcomes: int, tick: int) -> Estimate:
        if outcomes < self._taken:
            self._taken = 0
            self._reset()
        if outcomes > self._taken:
            self._take(self._observed[self._taken : outcomes])
            self._taken = outcomes
        return interval(self._fit(), self._level)

    def _reset(self) -> None:
        raise NotImplementedError

    def _take(self, patients: list[int]) -> None:
        raise NotImplementedError

    def _fit(self) -> Fit:
        raise NotImplementedError


class DifferenceInMeans(Incremental):
    def _reset(self) -> None:
        self._groups = new_groups()

    def _take(self, patients: list[int]) -> None:
        groups, arm, outcome = self._groups, self._ledger.arm, self._ledger.outcome
        for patient in patients:
            add_to_group(groups, arm[patient] != CONTROL, outcome[patient])

    def _fit(self) -> Fit:
        return difference_in_means(self._groups)


class Regression(Incremental):
    def __init__(
        self, ledger: Ledger, comparison: Comparison, level: float, columns: Columns
    ) -> None:
        self._columns = columns
        super().__init__(ledger, comparison, level)

    def _reset(self) -> None:
        width = self._columns.width + 2
        self._means, self._products = np.zeros(width), np.zeros((width, width))

    def _take(self, patients: list[int]) -> None:
        ledger = self._ledger
        rows = np.empty((len(patients), len(self._means)))
        rows[:, :-2] = self._columns.of(np.array([ledger.baseline[each] for each in patients]))
        rows[:, -2] = [ledger.arm[each] != CONTROL for each in patients]
        rows[:, -1] = [ledger.outcome[each] for each in patients]
        compiled(add_rows)(self._means, self._products, self._taken, rows)

    def _fit(self) -> Fit:
        return compiled(adjusted_difference)(self._products, self._taken)
