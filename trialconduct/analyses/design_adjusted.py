"""The linear analysis with the variance that a balancing randomizer leaves (Zhu and Hu)."""

from trialconduct.analyses.linear import Regression
from trialconduct.analyses.terms import Terms
from trialconduct.core.ledger import Comparison, Ledger
from trialconduct.stats.kernels import compiled
from trialconduct.stats.linear import Fit, design_adjusted_difference


class DesignAdjusted(Regression):
    """Regression whose standard error allows for the factors that the randomizer balanced.

    The first `adjusted` of `terms` are the analysis's own, and the rest the randomizer's
    categories.
    """

    def __init__(
        self, ledger: Ledger, comparison: Comparison, level: float, terms: Terms, adjusted: int
    ) -> None:
        super().__init__(ledger, comparison, level, terms)
        self._adjusted = adjusted

    def _fit(self) -> Fit:
        return compiled(design_adjusted_difference)(self._products, self._taken, self._adjusted)
