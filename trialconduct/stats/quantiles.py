"""Turning uniform numbers into draws, and levels into critical values."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import special

from trialconduct.stats.kernels import kernel

Floats = NDArray[np.float64]


def gamma_quantile(u: Floats, cv: float) -> Floats:
    """Of the gamma distribution with mean 1 and this coefficient of variation."""
    return np.asarray(special.gammaincinv(cv**-2, u) * cv**2, np.float64)


def category(u: Floats, shares: Sequence[float]) -> NDArray[np.intp]:
    """The category that each number falls in."""
    return np.searchsorted(cumulative_shares(shares), u, side="right")


def cumulative_shares(shares: Sequence[float]) -> Floats:
    """The limits between neighbouring categories, on a scale from 0 to 1."""
    totals = np.cumsum(shares, dtype=np.float64)
    limits: Floats = totals[:-1] / totals[-1]
    return limits


@kernel
def pick(chances: Sequence[float], u: float) -> int:
    """The place that one uniform number selects. A chance of 0 is never selected."""
    if len(chances) == 2:
        return 0 if u * (chances[0] + chances[1]) < chances[0] else 1
    left = u * sum(chances)
    chosen = -1
    for place, chance in enumerate(chances):
        if chance > 0:
            chosen = place
            left -= chance
            if left < 0:
                break
    return chosen


@lru_cache(maxsize=200_000)
def critical_value(level: float, df: float) -> float:
    """Half the width of a symmetric interval, in standard errors."""
    return float(special.stdtrit(df, (1 + level) / 2))
