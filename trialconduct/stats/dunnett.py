"""The chance that the largest of some correlated z values passes its bound (Dunnett 1955)."""

import math
from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np
from scipy import special

from trialconduct.stats.arrays import Floats

Correlations = tuple[tuple[float, ...], ...]
_POINTS = 1024
_JITTER = 1e-9


@cache
def _points(dimensions: int) -> Floats:
    """Evenly spread points of the unit cube, the same every time: a row for each dimension."""
    from scipy.stats import qmc

    sobol: Floats = qmc.Sobol(dimensions, scramble=False).random(_POINTS)
    return sobol.T + 0.5 / _POINTS


def chance_of_any(upper: Floats, lower: Floats, correlations: Floats) -> float:
    """The chance that some standard normal number is outside its bounds.

    It sums the chances that each is the first to be so, which keeps a small total precise.
    """
    return sum(
        _is_first_above(last, side * near, side * far, correlations)
        for last in range(len(upper))
        for side, near, far in ((1, upper, lower), (-1, lower, upper))
        if math.isfinite(near[last])
    )


def _is_first_above(last: int, upper: Floats, lower: Floats, correlations: Floats) -> float:
    """The chance that this one is above its bounds, and those before it within (Genz 1992)."""
    tail = float(special.ndtr(-upper[last]))
    if not (tail and last):
        return tail
    order = [last, *range(last)]
    within = correlations[np.ix_(order, order)] + _JITTER * np.eye(len(order))
    factor, points = np.linalg.cholesky(within), _points(len(upper))
    normals, chances = np.empty((len(order), _POINTS)), np.ones(_POINTS)
    normals[0] = -special.ndtri(points[0] * tail)
    for step, each in enumerate(order[1:], 1):
        mean, sd = factor[step, :step] @ normals[:step], factor[step, step]
        low, high = (special.ndtr((bound[each] - mean) / sd) for bound in (lower, upper))
        chances *= high - low
        if step < last:  # nothing depends on the last one's value
            normals[step] = np.clip(special.ndtri(low + points[step] * (high - low)), -40, 40)
    return tail * float(chances.mean())


def p_of_largest(z: float, correlations: Floats) -> float:
    """The one-sided p-value of the largest of these correlated statistics."""
    size = len(correlations)
    return min(chance_of_any(np.full(size, z), np.full(size, -np.inf), correlations), 1.0)


def share_for(error: Callable[[float], float], wanted: float, size: int) -> float:
    """The share of alpha that each of `size` tests may have, for the `error` of all to be wanted.

    It is never less than Bonferroni's.
    """
    from scipy.optimize import brentq

    if error(1 / size) >= wanted:
        return 1 / size
    if error(1.0) <= wanted:
        return 1.0
    return float(brentq(lambda share: error(share) - wanted, 1 / size, 1.0, xtol=1e-6))


@lru_cache(maxsize=4096)
def dunnett_share(correlations: Correlations, alpha_a_side: float, sides: int) -> float:
    """The share of alpha at which each arm is tested, once, with these correlations."""
    size = len(correlations)

    def error(share: float) -> float:
        upper = np.full(size, -special.ndtri(share * alpha_a_side))
        lower = -upper if sides == 2 else np.full(size, -np.inf)
        return chance_of_any(upper, lower, np.array(correlations))

    return share_for(error, sides * alpha_a_side, size)
