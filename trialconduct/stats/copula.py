"""Correlated covariates of any kind, cut from correlated normal numbers.

Cutting weakens a correlation, so the normal one is solved for to give the one asked.
A margin is the limits at which its normal number is cut, or None if it is left whole.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import special

Margin = NDArray[np.float64] | None
_ALMOST_ONE = 1 - 1e-9


def _sd(limits: NDArray[np.float64]) -> float:
    """The standard deviation of the number of limits that a standard normal number passes."""
    above = special.ndtr(-limits)
    return math.sqrt(np.minimum.outer(above, above).sum() - above.sum() ** 2)


def _attenuation(margin: Margin) -> float:
    """The correlation between a covariate and the normal number that it is cut from."""
    if margin is None:
        return 1.0
    return float(np.exp(-(margin**2) / 2).sum()) / math.sqrt(2 * math.pi) / _sd(margin)


def observed_correlation(rho: float, first: Margin, second: Margin) -> float:
    """Pearson's correlation of the covariates, when their normal numbers have `rho`."""
    if first is None or second is None:
        return rho * _attenuation(first) * _attenuation(second)
    from scipy.integrate import quad

    h, k = np.meshgrid(first, second)

    # An orthant's chance grows with rho at the rate of the density at its corner.
    def density(angle: float) -> float:
        form = (h**2 + k**2 - 2 * h * k * math.sin(angle)) / math.cos(angle) ** 2
        return float(np.exp(-form / 2).sum()) / (2 * math.pi)

    return quad(density, 0, math.asin(rho))[0] / (_sd(first) * _sd(second))


def attainable(first: Margin, second: Margin) -> tuple[float, float]:
    """The lowest and highest correlation that these margins allow."""
    low, high = (observed_correlation(rho, first, second) for rho in (-_ALMOST_ONE, _ALMOST_ONE))
    return low, high


def normal_correlation(target: float, first: Margin, second: Margin) -> float:
    """The normal numbers' correlation that gives the covariates an attainable `target` one."""
    if first is None or second is None:  # the one is then in proportion to the other
        return target / observed_correlation(1.0, first, second)
    from scipy.optimize import brentq

    def miss(rho: float) -> float:
        return observed_correlation(rho, first, second) - target

    return float(brentq(miss, -_ALMOST_ONE, _ALMOST_ONE))
