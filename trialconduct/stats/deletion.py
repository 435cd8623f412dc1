"""The deletion method for outcomes that arrive after a stop (Whitehead 1992)."""

import math
from functools import lru_cache

from trialconduct.stats.boundaries import Bounds
from trialconduct.stats.sequential import Arrivals


@lru_cache(maxsize=8192)
def deletion_bounds(
    earlier: tuple[Bounds, ...], fractions: tuple[float, ...], alphas: tuple[float, ...]
) -> Bounds:
    """The z values at which the final analysis has a stagewise p-value of each side's alpha.

    `earlier` has the bounds of the looks before the one that is deleted, and `fractions` their
    information and then that of the final analysis. `alphas` has one a side, the upper first.
    """
    arrivals, above, below = Arrivals.first(fractions[0]), 0.0, 0.0
    for bounds, later in zip(earlier, fractions[1:], strict=True):
        above, below = above + arrivals.above(bounds.upper), below + arrivals.below(bounds.lower)
        arrivals = arrivals.going_on(bounds.going_on(len(alphas)), later)
    lower = arrivals.boundary(alphas[1] - below, -1) if len(alphas) == 2 else -math.inf
    return Bounds(arrivals.boundary(alphas[0] - above, 1), lower)
