"""The columns that a model adjusts for, and the data that it is fitted to."""

import numpy as np

from trialconduct.core.columns import Columns
from trialconduct.core.ledger import Ledger
from trialconduct.stats.arrays import Floats, Ints


class Terms:
    """The `width` columns that a model adjusts for.

    The covariates come first. Given the number of `arms`, they are followed by an indicator for
    each period but the first, and one for each experimental arm.
    """

    def __init__(self, columns: Columns, arms: int = 0) -> None:
        self.columns = columns
        # Each experimental arm may start a period by opening, and another by closing.
        self._periods, self._arms = np.arange(1, 2 * arms - 2), np.arange(1, arms)
        self.has_periods = bool(arms)
        self.width = columns.width + len(self._periods) + len(self._arms)

    def of(self, ledger: Ledger, patients: list[int], arm: int) -> Floats:
        """A row of terms for each patient. The indicator of `arm` itself is left at 0."""
        baselines = np.array([ledger.baseline[each] for each in patients])
        if not self.has_periods:
            return self.columns.of(baselines)
        periods = np.array([ledger.period.get(each, 0) for each in patients])
        return self.from_columns(
            baselines, periods, np.array([ledger.arm[k] for k in patients]), arm
        )

    def from_columns(self, baselines: Floats, periods: Ints, arms: Ints, arm: int) -> Floats:
        """The same, for patients with these baselines, periods and arms."""
        others = (arms[:, None] == self._arms) & (self._arms != arm)
        indicators = periods[:, None] == self._periods, others
        return np.concatenate([self.columns.of(baselines), *indicators], axis=1)

    def rows(self, ledger: Ledger, patients: list[int], arm: int) -> Floats:
        """A row for each patient: the terms, then 1 if on this arm, then the outcome."""
        rows = np.empty((len(patients), self.width + 2))
        rows[:, :-2] = self.of(ledger, patients, arm)
        rows[:, -2] = [ledger.arm[each] == arm for each in patients]
        rows[:, -1] = [ledger.outcome[each] for each in patients]
        return rows
