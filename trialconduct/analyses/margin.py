"""An analysis whose null is a margin, as for non-inferiority."""

from collections.abc import Callable

from trialconduct.core.estimate import Estimate, FullEstimate
from trialconduct.core.ledger import Analysis, Comparison, Ledger


class AtMargin:
    """Has another analysis's estimates tested against `null`, and not against no effect."""

    def __init__(self, analysis: Analysis, null: float) -> None:
        self._analysis, self._null = analysis, null

    def estimate(self, outcomes: int, tick: int) -> Estimate:
        """The effect itself, whose z is that of its distance from the margin."""
        return FullEstimate.of(self._analysis.estimate(outcomes, tick), null=self._null)


def at_margin(
    new_analysis: Callable[[Ledger, Comparison], Analysis],
    null: float,
    ledger: Ledger,
    comparison: Comparison,
) -> Analysis:
    """A new analysis of the comparison, tested against `null`."""
    return AtMargin(new_analysis(ledger, comparison), null)
