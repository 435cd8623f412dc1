"""The analysis of a trial that is played for its calendar alone."""

from trialconduct.core.estimate import UNINFORMATIVE, Estimate
from trialconduct.core.ledger import Comparison, Ledger


class NoAnalysis:
    """Estimates nothing."""

    def __init__(self, ledger: Ledger, comparison: Comparison) -> None:
        pass

    def estimate(self, outcomes: int, tick: int) -> Estimate:
        """No estimate."""
        return UNINFORMATIVE
