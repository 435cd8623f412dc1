"""What an analysis says about an arm's effect."""

import math
from typing import Any, NamedTuple, Self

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
    def null(self) -> float:
        """The effect that is tested against: 0, unless the analysis has a margin."""
        return 0.0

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
        return (self.value - self.null) / self.se if self.informative else 0.0

    def rejects(self, alternative: Alternative) -> bool:
        """Whether the interval excludes the null, on a side that is tested."""
        return _on_a_tested_side(self.lower > self.null, self.upper < self.null, alternative)

    def passes(self, critical: float, alternative: Alternative) -> bool:
        """Whether z is past this critical value, on a side that is tested."""
        return _on_a_tested_side(self.z > critical, self.z < -critical, alternative)


class FullEstimate(Estimate):
    """An estimate with what only some analyses have. It still unpacks as an `Estimate` does."""

    null: float = 0.0
    information: float | None = None
    """The test's, in any unit, where that does not grow in step with the outcomes."""
    rmst_gain: float = math.nan
    """Under a test of restricted means, the days that the arm gains."""
    counted: int | None = None
    """In a trial that was resized, the outcomes of the first plan that this many stand for."""

    @classmethod
    def of(cls, estimate: Estimate, **details: Any) -> Self:
        """The estimate, with these attributes added to any that it has."""
        full = cls(*estimate)
        vars(full).update(getattr(estimate, "__dict__", {}), **details)
        return full


def information_in(estimate: Estimate) -> float | None:
    """The information that the analysis states, if it does."""
    return estimate.information if isinstance(estimate, FullEstimate) else None


def _on_a_tested_side(above: bool, below: bool, alternative: Alternative) -> bool:
    return (above & (alternative != "less")) | (below & (alternative != "greater"))


# Its interval covers everything, so it raises no alert and rejects nothing.
UNINFORMATIVE = Estimate(math.nan, math.inf, -math.inf, math.inf)
