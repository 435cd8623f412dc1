"""Cox regression and the log-rank test, on the follow-up that the database shows."""

import numpy as np

from trialconduct.analyses.incremental import interval
from trialconduct.analyses.terms import Terms
from trialconduct.core.estimate import UNINFORMATIVE, Estimate
from trialconduct.core.factors import Factors
from trialconduct.core.ledger import Comparison, Ledger, follow_up, looked_up
from trialconduct.stats.arrays import Floats, Ints
from trialconduct.stats.hazards import adjusted_arms, two_arms
from trialconduct.stats.kernels import compiled


class OfFollowUp:
    """The base of analyses of a time to an event, which are fitted afresh at each moment."""

    def __init__(self, ledger: Ledger, comparison: Comparison, level: float) -> None:
        self._ledger, self._comparison, self._level = ledger, comparison, level
        self._fitted_at, self._latest = (0, 0), UNINFORMATIVE

    def estimate(self, outcomes: int, tick: int) -> Estimate:
        """The effect on the first `outcomes` events, with other patients censored by `tick`."""
        if self._fitted_at != (outcomes, tick):
            ledger, patients = self._ledger, self._comparison.patients
            if tick < ledger.now:
                patients = [each for each in patients if ledger.randomized[each] <= tick]
            days, failed = follow_up(ledger, patients, self._comparison.observed[:outcomes], tick)
            self._fitted_at, self._latest = (outcomes, tick), self._fit(patients, days, failed)
        return self._latest

    def _fit(self, patients: list[int], days: Floats, failed: Floats) -> Estimate:
        """The effect on these patients, each followed so long, with 1 for an event."""
        raise NotImplementedError

    def _in_order(
        self, patients: list[int], days: Floats, failed: Floats, by: Factors | None = None
    ) -> tuple[Ints, tuple[Floats, Floats, Floats, Ints]]:
        """The order that `stats.hazards` takes, and in it the arms, events, days and strata."""
        ledger = self._ledger
        treated = (looked_up(ledger.arm, patients, np.intp) == self._comparison.arm).astype(float)
        strata = np.zeros(len(patients), np.int64)
        if by and by.sizes:
            strata = by.combinations(np.array([ledger.baseline[each] for each in patients]))
        order = np.lexsort((-days, strata))
        return order, (treated[order], failed[order], days[order], strata[order])


class Cox(OfFollowUp):
    """The log hazard ratio by Cox regression, with a baseline hazard for each stratum.

    With nothing to adjust for, or no finite estimate, the test is the log-rank one.
    """

    def __init__(
        self,
        ledger: Ledger,
        comparison: Comparison,
        level: float,
        terms: Terms,
        strata: Factors,
        null: float,
    ) -> None:
        super().__init__(ledger, comparison, level)
        self._terms, self._strata, self._null = terms, strata, null

    def _fit(self, patients: list[int], days: Floats, failed: Floats) -> Estimate:
        if not failed.any():
            return UNINFORMATIVE
        order, rows = self._in_order(patients, days, failed, self._strata)
        if not self._terms.width:
            return interval(compiled(two_arms)(*rows, self._null), self._level)
        terms = self._terms.of(self._ledger, patients, self._comparison.arm)[order]
        terms = np.ascontiguousarray(terms, float)
        estimate = interval(compiled(adjusted_arms)(terms, *rows, self._null), self._level)
        # Across periods, the log-rank test would take a drift for an effect.
        is_confounded = self._terms.has_periods and np.ptp(terms, axis=0).any()
        return UNINFORMATIVE if is_confounded and not estimate.informative else estimate
