"""Negative binomial regression, on the exposure and the events that the database shows."""

import numpy as np

from trialconduct.analyses.incremental import interval
from trialconduct.analyses.terms import Terms
from trialconduct.core.estimate import UNINFORMATIVE, Estimate, FullEstimate
from trialconduct.core.ledger import Comparison, Ledger, exposure, looked_up
from trialconduct.stats.kernels import compiled
from trialconduct.stats.negative_binomial import rate_ratio


class NegativeBinomial:
    """The log rate ratio, with the inverse of its variance as its information.

    The test is Wald's. It is the score test if `by_score`, or if there is no finite estimate.
    """

    def __init__(
        self,
        ledger: Ledger,
        comparison: Comparison,
        level: float,
        terms: Terms,
        null: float,
        by_score: bool,
    ) -> None:
        self._ledger, self._comparison, self._level = ledger, comparison, level
        self._terms, self._null, self._by_score = terms, null, by_score

    def estimate(self, outcomes: int, tick: int) -> Estimate:
        """The effect on all that was entered by `tick`, whoever has finished their exposure."""
        ledger, arm = self._ledger, self._comparison.arm
        days, events = exposure(ledger, self._comparison.patients, tick)
        is_exposed = days > 0
        patients = np.array(self._comparison.patients, np.intp)[is_exposed].tolist()
        if not patients:
            return FullEstimate.of(UNINFORMATIVE, information=0.0)
        terms = np.empty((len(patients), 0))
        if self._terms.width:
            terms = np.ascontiguousarray(self._terms.of(ledger, patients, arm), float)
        treated = (looked_up(ledger.arm, patients, np.intp) == arm).astype(float)
        tested, information = compiled(rate_ratio)(
            terms, treated, events[is_exposed], days[is_exposed], self._null, self._by_score
        )
        return FullEstimate.of(interval(tested, self._level), information=information)
