"""Turning uniform numbers into draws, and levels into critical values."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import special

from trialconduct.stats.arrays import Floats
from trialconduct.stats.kernels import inlined, kernel
from trialconduct.stats.quantile_table import QuantileTable

_normal_table = QuantileTable(special.ndtri, unit=1.0)


def normal_quantile(u: Floats) -> Floats:
    """Quantiles of the standard normal distribution, for drawing many patients."""
    return _normal_table(u)


def exponential_quantile(u: Floats) -> Floats:
    """Quantiles of the exponential distribution with mean 1."""
    # For a stream's numbers 1 - u is exact, and log takes half the time of log1p.
    return 0.0 - np.log(1 - u)


def gamma_quantile(u: Floats, cv: float) -> Floats:
    """Quantiles of the gamma distribution with mean 1 and this coefficient of variation."""
    return _gamma_table(cv)(u)


@lru_cache(maxsize=256)
def _gamma_table(cv: float) -> QuantileTable:
    return QuantileTable(lambda u: np.asarray(special.gammaincinv(cv**-2, u) * cv**2, np.float64))


def category(u: Floats, shares: Sequence[float]) -> NDArray[np.intp]:
    """The category that each uniform number falls in, counted from 0."""
    return np.searchsorted(cumulative_shares(shares), u, side="right")


def limits_passed(values: Floats, limits: Sequence[float] | Floats) -> Floats:
    """How many of the rising limits each value has reached."""
    if len(limits) > 8 and (len(limits) > 32 or np.size(values) < 4096):
        return np.searchsorted(limits, values, side="right").astype(np.float64)
    values, passed = np.asarray(values, order="C"), np.zeros(np.shape(values), np.uint8)
    for limit in limits:
        passed += (values >= limit).view(np.uint8)
    return passed.astype(np.float64)


def cumulative_shares(shares: Sequence[float]) -> Floats:
    """The limits between neighbouring categories, on a scale from 0 to 1."""
    totals = np.cumsum(shares, dtype=np.float64)
    limits: Floats = totals[:-1] / totals[-1]
    return limits


@kernel
def pick_of_two(first: float, second: float, u: float) -> int:
    """The place, 0 or 1, that a uniform number selects. The chances need not add up to 1."""
    return u * (first + second) >= first


def pick(chances: Sequence[float], u: float) -> int:
    """The place that one uniform number selects. A chance of 0 is never selected."""
    return pick_among(chances, len(chances), u)


@inlined
def pick_among(chances: Sequence[float] | Floats, count: int, u: float) -> int:
    """The same, among the first `count` chances."""
    if count == 2:
        return int(pick_of_two(chances[0], chances[1], u))
    total = 0.0
    for place in range(count):
        total += chances[place]
    left, chosen = u * total, -1
    for place in range(count):
        if chances[place] > 0:
            chosen = place
            left -= chances[place]
            if left < 0:
                break
    return chosen


def _critical(level: float, df: float | Floats) -> Floats:
    return np.asarray(special.stdtrit(df, (1 + level) / 2), np.float64)


@lru_cache(maxsize=200_000)
def critical_value(level: float, df: float) -> float:
    """Half the width of a symmetric interval, in standard errors."""
    return float(_critical(level, df))


@lru_cache(maxsize=32)
def critical_values(level: float, most: int) -> Floats:
    """`critical_value` by degrees of freedom up to `most`, with the normal one at index 0."""
    return _critical(level, np.array([np.inf, *range(1, most + 1)]))
