"""What an analysis says about an arm's effect."""

import math
from typing import NamedTuple

from trialconduct.core.design import Alternative


class Estimate(NamedTuple):
    """An effect with its standard error and interval. No effect is 0."""

    value: float
    se: float
    lower: float
    upper: float
    df: float = math.inf

    @property
    def informative(self) -> bool:
        return self.se < math.inf

    @property
    def z(self) -> float:
        """The test statistic; 0 while nothing can be said."""
        return self.value / self.se if self.informative else 0.0

    def rejects(self, alternative: Alternative) -> bool:
        """Whether the interval excludes no effect, on a side that is tested."""
        above, below = self.lower > 0, self.upper < 0
        return (above and alternative != "less") or (below and alternative != "greater")


# Its interval covers everything, so it raises no alert and rejects nothing.
UNINFORMATIVE = Estimate(math.nan, math.inf, -math.inf, math.inf)
