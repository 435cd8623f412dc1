"""The mixture-cure likelihood and its gradient, and a damped Newton search for its maximum.

The parameters are the log shape, the log scale, the skew and the log odds of cure. A model fixes
some. Only the generalized gamma has a skew, which sets its Q. Its log shape is -log(sigma), and its
log scale is mu.
"""

import math

import numpy as np
from numpy.typing import NDArray

from trialconduct.stats.arrays import Floats
from trialconduct.stats.generalized_gamma import density, survival
from trialconduct.stats.incomplete_gamma import gamma_density, gamma_tail
from trialconduct.stats.kernels import kernel
from trialconduct.stats.likelihood import newton_step
from trialconduct.stats.linear import eliminate

WEIBULL, GAMMA, LOG_LOGISTIC, GENERALIZED_GAMMA = range(4)
SHAPE, SCALE, SKEW, CURE = range(4)
NO_CURE, ALMOST_NO_CURE = -700.0, -16.0
# The likelihood can rise for ever with the size of Q, toward a curve with a sharp corner.
Q_LIMIT = 10.0
_REACH = math.asinh(Q_LIMIT)


@kernel
def _softplus(x: float) -> float:
    return max(x, 0) + math.log1p(math.exp(-abs(x)))


@kernel
def q_of(skew: float) -> tuple[float, float]:
    """The generalized gamma's Q at this skew, and its derivative.

    The sine makes each limit of Q a smooth turning point, where a search ends as at any maximum.
    The sinh lets it get there in a few steps.
    """
    stretched = _REACH * math.sin(skew)
    return math.sinh(stretched), math.cosh(stretched) * _REACH * math.cos(skew)


def skew_of(q: float) -> float:
    """The skew that gives this Q, or the nearest Q within the limits."""
    return math.asin(min(max(math.asinh(q) / _REACH, -1), 1))


@kernel
def of_uncured(
    family: int, theta: Floats, log_time: float, failed: bool
) -> tuple[float, float, float, float]:
    """An uncured patient's log-likelihood, with its derivatives by the first three parameters.

    The likelihood is the density of the log time if `failed`, else the chance of surviving it.
    """
    shape, u = math.exp(theta[SHAPE]), log_time - theta[SCALE]
    if family == GAMMA:
        value, by_shape, by_scale = (
            gamma_density(shape, u) if failed else gamma_tail(shape, u, True)
        )
        return value, by_shape, by_scale, 0.0
    z, by_skew = shape * u, 0.0
    if family == GENERALIZED_GAMMA:
        q, q_slope = q_of(theta[SKEW])
        value, by_z, by_q = density(z, q) if failed else survival(z, q)
        by_skew = by_q * q_slope
    elif family == WEIBULL:
        hazard = math.exp(min(z, 200))
        value, by_z = failed * z - hazard, failed - hazard
    else:
        value = failed * z - _softplus(z) * (1 + failed)
        by_z = failed - math.exp(-_softplus(-z)) * (1 + failed)
    return failed * theta[SHAPE] + value, failed + z * by_z, -shape * by_z, by_skew


@kernel
def log_likelihood(
    family: int, theta: Floats, log_times: Floats, failed: NDArray[np.bool_]
) -> tuple[float, Floats]:
    """The mixture's log-likelihood for the log times, and its gradient by all four parameters."""
    log_cured, log_uncured = -_softplus(-theta[CURE]), -_softplus(theta[CURE])
    cured, total, gradient = math.exp(log_cured), 0.0, np.zeros(4)
    for row in range(len(log_times)):
        value, by_shape, by_scale, by_skew = of_uncured(family, theta, log_times[row], failed[row])
        value, uncured = value + log_uncured, 1.0
        if not failed[row] and theta[CURE] > NO_CURE:
            mixed = log_cured + _softplus(value - log_cured)
            value, uncured = mixed, math.exp(value - mixed)
        total += value
        gradient[SHAPE] += uncured * by_shape
        gradient[SCALE] += uncured * by_scale
        gradient[SKEW] += uncured * by_skew
        gradient[CURE] += 1 - uncured - cured
    return total, gradient


@kernel
def _information(
    family: int,
    theta: Floats,
    gradient: Floats,
    free: NDArray[np.int64],
    log_times: Floats,
    failed: NDArray[np.bool_],
) -> Floats:
    """The free parameters' information, by differences, with the gradient as one more column."""
    size = len(free)
    matrix = np.zeros((size + 1, size + 1))
    for i in range(size):
        nudged = theta.copy()
        nudged[free[i]] += 1e-6
        slopes = log_likelihood(family, nudged, log_times, failed)[1]
        matrix[i, size] = gradient[free[i]]
        for j in range(size):
            matrix[i, j] = (gradient[free[j]] - slopes[free[j]]) / 1e-6
    return matrix


@kernel
def maximize(
    family: int,
    theta: Floats,
    free: NDArray[np.int64],
    log_times: Floats,
    failed: NDArray[np.bool_],
) -> tuple[float, Floats, Floats]:
    """The maximum (NaN if none is found), where it is, and the free parameters' information."""
    size, damping = len(free), 0.0
    best, gradient = log_likelihood(family, theta, log_times, failed)
    information = np.zeros((size + 1, size + 1))
    for _ in range(200):
        information = _information(family, theta, gradient, free, log_times, failed)
        while True:
            damped, moved = information.copy(), theta.copy()
            for i in range(size):
                damped[i, i] += damping
            step, gain, _ = newton_step(damped)
            if eliminate(damped, size)[1] == size:
                if gain < 1e-11 and damping < 1:
                    return best, theta, information
                for i in range(size):
                    moved[free[i]] += step[i] / max(1, np.abs(step).max() / 2)
                value, slopes = log_likelihood(family, moved, log_times, failed)
                if value >= best - 1e-11:
                    break
            damping = max(10 * damping, 1e-6)
            if damping > 1e12:
                return math.nan, theta, information
        best, gradient, theta, damping = value, slopes, moved, damping / 100
        if abs(theta[SHAPE]) > 9:  # all the events are at about one time
            break
        if NO_CURE < theta[CURE] < ALMOST_NO_CURE:  # on its way to no cure at all
            return best, theta, information
    return math.nan, theta, information
