"""The mixture-cure likelihood and its gradient, and a damped Newton search for its maximum.

The parameters are the log shape, the log scale and the log odds of cure. A model fixes some.
"""

import math

import numpy as np
from numpy.typing import NDArray

from trialconduct.stats.arrays import Floats
from trialconduct.stats.kernels import kernel
from trialconduct.stats.likelihood import newton_step
from trialconduct.stats.linear import eliminate

WEIBULL, GAMMA, LOG_LOGISTIC = range(3)
SHAPE, SCALE, CURE = range(3)
NO_CURE = -700.0
# A logarithm with its derivatives by the log shape and the log scale.
Logged = tuple[float, float, float]


@kernel
def _digamma(x: float) -> float:
    total = 0.0
    while x < 10:
        total, x = total - 1 / x, x + 1
    s = 1 / (x * x)
    return total + math.log(x) - 0.5 / x - s * (1 / 12 - s * (1 / 120 - s * (1 / 252 - s / 240)))


@kernel
def _softplus(x: float) -> float:
    return max(x, 0) + math.log1p(math.exp(-abs(x)))


@kernel
def _gamma_survival(shape: float, x: float, density: Logged) -> Logged:
    """The gamma distribution's log survival at x, with its derivatives.

    It uses the series below the mode, and the continued fraction above.
    """
    front, front_slope = density[0], density[1] / shape
    if x < shape + 1:
        term = total = 1 / shape
        harmonic, slope = 1 / shape, -1 / shape**2
        for n in range(1, 5000):
            term, harmonic = term * x / (shape + n), harmonic + 1 / (shape + n)
            total, slope = total + term, slope - term * harmonic
            if term < 1e-15 * total:
                break
        survival = max(1 - math.exp(front) * total, 1e-300)
        logged = math.log(survival)
        by_shape = -math.exp(front) * (front_slope * total + slope) / survival
    else:
        b = x + 1 - shape
        c, c_slope, d, d_slope = 1e300, 0.0, 1 / b, 1 / b**2
        fraction, by_shape = d, front_slope + d
        for n in range(1, 5000):
            a, b = n * (shape - n), b + 2
            d, d_slope = 1 / (a * d + b), -(n * d + a * d_slope - 1) / (a * d + b) ** 2
            c, c_slope = b + a / c, (n - a * c_slope / c) / c - 1
            change = d_slope / d + c_slope / c
            fraction, by_shape = fraction * c * d, by_shape + change
            if abs(c * d - 1) + abs(change) < 1e-14:
                break
        logged = front + math.log(fraction)
    return logged, shape * by_shape, math.exp(front - logged)


@kernel
def of_uncured(family: int, theta: Floats, log_time: float, failed: bool) -> Logged:
    """An uncured patient's log-likelihood, with its derivatives by the log shape and log scale.

    The likelihood is the density of the log time if `failed`, else the chance of surviving it.
    """
    shape, u = math.exp(theta[SHAPE]), log_time - theta[SCALE]
    if family == GAMMA:
        x = math.exp(min(u, 200))
        density = shape * u - x - math.lgamma(shape), shape * (u - _digamma(shape)), x - shape
        return density if failed else _gamma_survival(shape, x, density)
    z = shape * u
    if family == WEIBULL:
        value = slope = -math.exp(min(z, 200))
    else:
        value = -_softplus(z) * (1 + failed)
        slope = -math.exp(-_softplus(-z)) * (1 + failed)
    if failed:
        return theta[SHAPE] + z + value, 1 + z * (1 + slope), -shape * (1 + slope)
    return value, z * slope, -shape * slope


@kernel
def log_likelihood(
    family: int, theta: Floats, log_times: Floats, failed: NDArray[np.bool_]
) -> tuple[float, Floats]:
    """The mixture's log-likelihood for the log times, and its gradient by all three parameters."""
    log_cured, log_uncured = -_softplus(-theta[CURE]), -_softplus(theta[CURE])
    cured, total, gradient = math.exp(log_cured), 0.0, np.zeros(3)
    for row in range(len(log_times)):
        value, by_shape, by_scale = of_uncured(family, theta, log_times[row], failed[row])
        value, uncured = value + log_uncured, 1.0
        if not failed[row] and theta[CURE] > NO_CURE:
            mixed = log_cured + _softplus(value - log_cured)
            value, uncured = mixed, math.exp(value - mixed)
        total += value
        gradient[SHAPE] += uncured * by_shape
        gradient[SCALE] += uncured * by_scale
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
        if NO_CURE < theta[CURE] < -16:  # on its way to no cure at all
            return best, theta, information
    return math.nan, theta, information
