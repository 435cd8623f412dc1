"""What an analysis says about an arm's effect."""

import math
from typing import NamedTuple, Self

from trialconduct.core.design import Alternative


class Estimate(NamedTuple):
    """An effect with its standard error and interval. No effect is 0: a ratio is logged."""

    value: float
    se: float
    lower: float
    upper: float
    df: float = math.inf
    score: float | None = None
    """A score test's z, such as the log-rank one, where the analysis has one."""

    @property
    def informative(self) -> bool:
        """Whether the estimate is finite, and so has an interval."""
        return self.se < math.inf

    @property
    def can_test(self) -> bool:
        """Whether there is a test statistic, as there may be even with no finite estimate."""
        return self.informative or bool(self.score)

    @property
    def z(self) -> float:
        """The test statistic; 0 while nothing can be said."""
        if self.score is not None:
            return self.score
        return self.value / self.se if self.informative else 0.0

    def rejects(self, alternative: Alternative) -> bool:
        """Whether the interval excludes no effect, on a side that is tested."""
        return _on_a_tested_side(self.lower > 0, self.upper < 0, alternative)

    def passes(self, critical: float, alternative: Alternative) -> bool:
        """Whether z is past this critical value, on a side that is tested."""
        return _on_a_tested_side(self.z > critical, self.z < -critical, alternative)


class WithInformation(Estimate):
    """The estimate of an analysis whose information does not grow in step with the outcomes."""

    information: float

    @classmethod
    def of(cls, estimate: Estimate, information: float) -> Self:
        """The estimate, with its test's information in any unit that stays the same."""
        informed = cls(*estimate)
        informed.information = information
        return informed


def information_in(estimate: Estimate) -> float:
    """The information of an analysis that states its own; 0 while it has nothing to go by."""
    return estimate.information if isinstance(estimate, WithInformation) else 0.0


def _on_a_tested_side(above: bool, below: bool, alternative: Alternative) -> bool:
    return (above & (alternative != "less")) | (below & (alternative != "greater"))


# Its interval covers everything, so it raises no alert and rejects nothing.
UNINFORMATIVE = Estimate(math.nan, math.inf, -math.inf, math.inf)
