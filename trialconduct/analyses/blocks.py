"""The analysis of an N-of-1 trial: a random intercept for each block."""

import numpy as np

from trialconduct.analyses.incremental import interval
from trialconduct.core.estimate import UNINFORMATIVE, Estimate
from trialconduct.core.ledger import Comparison, Ledger
from trialconduct.stats.reml import block_model


class BlockModel:
    """The mixed-model estimate of the difference between treatments, on finished blocks.

    The ledger's patients are periods, and `observed` has one period for each finished block.
    """

    def __init__(self, ledger: Ledger, comparison: Comparison, level: float) -> None:
        self._ledger, self._observed, self._level = ledger, comparison.observed, level
        self._fitted_blocks, self._latest = 0, UNINFORMATIVE

    def estimate(self, outcomes: int, tick: int) -> Estimate:
        """The effect on the first `outcomes` finished blocks. `tick` plays no part."""
        if outcomes != self._fitted_blocks:
            self._fitted_blocks, self._latest = outcomes, self._fit(outcomes)
        return self._latest

    def _fit(self, blocks: int) -> Estimate:
        ledger = self._ledger
        finished = {ledger.baseline[period][0] for period in self._observed[:blocks]}
        rows = [
            (block, ledger.arm[period], outcome)
            for period, outcome in ledger.outcome.items()
            if (block := ledger.baseline[period][0]) in finished
        ]
        columns = np.array(rows).reshape(-1, 3).T
        return interval(block_model(*columns), self._level)
