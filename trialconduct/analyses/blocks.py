"""The analysis of an N-of-1 trial: a random intercept for each block."""

import numpy as np

from trialconduct.analyses.incremental import interval
from trialconduct.core.estimate import UNINFORMATIVE, Estimate
from trialconduct.core.ledger import Comparison, Ledger
from trialconduct.stats.reml import block_model


class BlockModel:
    """The ledger's patients are periods, and `observed` has one period for each finished block."""

    def __init__(self, ledger: Ledger, comparison: Comparison, level: float) -> None:
        self._ledger, self._observed, self._level = ledger, comparison.observed, level
        self._last = (0, UNINFORMATIVE)

    def estimate(self, outcomes: int, tick: int) -> Estimate:
        if outcomes != self._last[0]:
            ledger = self._ledger
            blocks = {ledger.baseline[period][0] for period in self._observed[:outcomes]}
            rows = [(ledger.baseline[p][0], ledger.arm[p], y) for p, y in ledger.outcome.items()]
            columns = np.array([row for row in rows if row[0] in blocks]).reshape(-1, 3).T
            self._last = outcomes, interval(block_model(*columns), self._level)
        return self._last[1]
