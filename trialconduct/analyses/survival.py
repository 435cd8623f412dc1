"""Cox regression and the log-rank test, on the follow-up that the database shows."""

import numpy as np

from trialconduct.analyses.incremental import interval
from trialconduct.analyses.terms import Terms
from trialconduct.core.estimate import UNINFORMATIVE, Estimate
from trialconduct.core.factors import Factors
from trialconduct.core.ledger import Comparison, Ledger, follow_up, looked_up
from trialconduct.stats.kernels import compiled
from trialconduct.stats.likelihood import fit_arm, log_rank, standardized


class Cox:
    """With nothing to adjust for, or no finite estimate, the test is the log-rank one."""

    def __init__(
        self,
        ledger: Ledger,
        comparison: Comparison,
        level: float,
        terms: Terms,
        strata: Factors,
    ) -> None:
        self._ledger, self._comparison, self._level = ledger, comparison, level
        self._terms, self._strata = terms, strata
        self._last = ((0, 0), UNINFORMATIVE)

    def estimate(self, outcomes: int, tick: int) -> Estimate:
        if self._last[0] != (outcomes, tick):
            self._last = (outcomes, tick), self._fit(outcomes, tick) if outcomes else UNINFORMATIVE
        return self._last[1]

    def _fit(self, outcomes: int, tick: int) -> Estimate:
        ledger, patients = self._ledger, self._comparison.patients
        if tick < ledger.now:
            patients = [each for each in patients if ledger.randomized[each] <= tick]
        days, failed = follow_up(ledger, patients, self._comparison.observed[:outcomes], tick)
        arm = self._comparison.arm
        x = (looked_up(ledger.arm, patients, np.intp) == arm).astype(float)[:, None]
        if self._terms.width:
            x = np.column_stack([standardized(self._terms.of(ledger, patients, arm)), x])
        strata = np.zeros(len(patients), np.int64)
        if self._strata.sizes:
            strata = self._strata.combinations(np.array([ledger.baseline[p] for p in patients]))
        order = np.lexsort((-days, strata))
        x, rest = np.ascontiguousarray(x[order]), (failed[order], days[order], strata[order])
        estimate = interval(compiled(fit_arm)(x, *rest), self._level)
        if x.shape[1] > 1 and (estimate.informative or self._terms.has_periods):
            return estimate
        return estimate._replace(score=compiled(log_rank)(x[:, -1].copy(), *rest))
