"""The mixture-cure likelihood and its derivatives, and a damped Newton search for its maximum.

The parameters are the log shape, the log scale, the skew and the log odds of cure. A model fixes
some. Only the generalized gamma has a skew, which sets its Q. Its log shape is -log(sigma), and its
log scale is mu.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from trialconduct.stats.arrays import Floats
from trialconduct.stats.generalized_gamma import density, survival
from trialconduct.stats.incomplete_gamma import Logged, gamma_density, gamma_tail
from trialconduct.stats.kernels import inlined, kernel
from trialconduct.stats.likelihood import newton_step
from trialconduct.stats.linear import eliminate

WEIBULL, GAMMA, LOG_LOGISTIC, GENERALIZED_GAMMA = range(4)
SHAPE, SCALE, SKEW, CURE = range(4)
NO_CURE, ALMOST_NO_CURE = -700.0, -16.0
# The likelihood can rise for ever with the size of Q, toward a curve with a sharp corner.
Q_LIMIT = 10.0
_REACH = math.asinh(Q_LIMIT)


@inlined
def _softplus(x: float) -> tuple[float, float]:
    """log(1 + exp(x)), and its derivative."""
    small = math.exp(-abs(x))
    return max(x, 0) + math.log1p(small), (1 if x > 0 else small) / (1 + small)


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


class Uncured(NamedTuple):
    """The distribution of the uncured's times, with what is the same for every patient."""

    family: int
    log_shape: float
    shape: float
    log_scale: float
    q: float
    q_by_skew: float
    gamma_at_scale: Logged
    """A gamma's density at a time equal to its scale. It has all the costly terms."""


@kernel
def uncured_at(family: int, theta: Floats) -> Uncured:
    """The family's distribution at these parameters."""
    shape, (q, q_by_skew) = math.exp(theta[SHAPE]), q_of(theta[SKEW])
    at_scale = gamma_density(shape, 0.0) if family == GAMMA else (0.0, 0.0, 0.0)
    return Uncured(family, theta[SHAPE], shape, theta[SCALE], q, q_by_skew, at_scale)


@inlined
def of_uncured(
    uncured: Uncured, log_time: float, failed: bool
) -> tuple[float, float, float, float, float]:
    """An uncured patient's log-likelihood, and its derivatives.

    The likelihood is the density of the log time if `failed`, else the chance of surviving it.
    The derivatives are by each of the first three parameters, and then by the log scale twice.
    """
    family, log_shape, shape, log_scale, q, q_by_skew, at_scale = uncured
    u = log_time - log_scale
    if family == GAMMA:
        x = math.exp(min(u, 200))
        if failed:
            return at_scale[0] + shape * u + 1 - x, at_scale[1] + shape * u, x - shape, 0.0, -x
        value, by_shape, hazard = gamma_tail(shape, u, True)
        return value, by_shape, hazard, 0.0, hazard * (x - shape - hazard)
    z, by_skew = shape * u, 0.0
    if family == GENERALIZED_GAMMA:
        value, by_z, by_q = density(z, q) if failed else survival(z, q)
        by_skew = by_q * q_by_skew
        by_z_twice = q * by_z - 1 if failed else by_z * (density(z, q)[1] - by_z)
    elif family == WEIBULL:
        hazard = math.exp(min(z, 200))
        value, by_z, by_z_twice = failed * z - hazard, failed - hazard, -hazard
    else:
        hazard, share = _softplus(z)
        value, by_z = failed * z - hazard * (1 + failed), failed - share * (1 + failed)
        by_z_twice = -share * (1 - share) * (1 + failed)
    value += failed * log_shape
    return value, failed + z * by_z, -shape * by_z, by_skew, shape * shape * by_z_twice


@kernel
def log_likelihood(
    family: int, theta: Floats, log_times: Floats, failed: NDArray[np.bool_]
) -> tuple[float, Floats, Floats]:
    """The mixture's log-likelihood for the log times, with its gradient and second derivatives.

    Of the second derivatives, only those by the log scale and the log odds are filled in.
    """
    log_cured, (minus_log_uncured, cured) = -_softplus(-theta[CURE])[0], _softplus(theta[CURE])
    uncured, has_cure = uncured_at(family, theta), theta[CURE] > NO_CURE
    total, gradient, second = 0.0, np.zeros(4), np.zeros((4, 4))
    for row in range(len(log_times)):
        value, by_shape, by_scale, by_skew, by_scale_twice = of_uncured(
            uncured, log_times[row], failed[row]
        )
        value, chance_uncured = value - minus_log_uncured, 1.0
        if has_cure and not failed[row]:
            gain, chance_uncured = _softplus(value - log_cured)
            value = log_cured + gain
        total += value
        gradient[SHAPE] += chance_uncured * by_shape
        gradient[SCALE] += chance_uncured * by_scale
        gradient[SKEW] += chance_uncured * by_skew
        gradient[CURE] += 1 - chance_uncured - cured
        doubt = chance_uncured * (1 - chance_uncured)
        second[SCALE, SCALE] += chance_uncured * by_scale_twice + doubt * by_scale * by_scale
        second[SCALE, CURE] -= doubt * by_scale
        second[CURE, CURE] += doubt - cured * (1 - cured)
    second[CURE, SCALE] = second[SCALE, CURE]
    return total, gradient, second


@kernel
def _information(
    family: int,
    theta: Floats,
    gradient: Floats,
    second: Floats,
    free: NDArray[np.int64],
    log_times: Floats,
    failed: NDArray[np.bool_],
) -> Floats:
    """The free parameters' information, with the gradient as one more column.

    A gamma's tail has no handy second derivative by its shape, so the shape's and the skew's are
    filled in by differences.
    """
    for each in free[::-1]:
        if each in (SHAPE, SKEW):
            nudged = theta.copy()
            nudged[each] += 1e-6
            slopes = log_likelihood(family, nudged, log_times, failed)[1]
            for other in free:
                second[each, other] = second[other, each] = (slopes[other] - gradient[other]) / 1e-6
    size = len(free)
    matrix = np.zeros((size + 1, size + 1))
    for i in range(size):
        matrix[i, size] = gradient[free[i]]
        for j in range(size):
            matrix[i, j] = -second[free[i], free[j]]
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
    best, gradient, second = log_likelihood(family, theta, log_times, failed)
    information = np.zeros((size + 1, size + 1))
    for _ in range(200):
        information = _information(family, theta, gradient, second, free, log_times, failed)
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
                value, gradient, second = log_likelihood(family, moved, log_times, failed)
                if value >= best - 1e-11:
                    break
            damping = max(10 * damping, 1e-6)
            if damping > 1e12:
                return math.nan, theta, information
        best, theta, damping = value, moved, damping / 100
        if abs(theta[SHAPE]) > 9:  # all the events are at about one time
            break
        if NO_CURE < theta[CURE] < ALMOST_NO_CURE:  # on its way to no cure at all
            return best, theta, information
    return math.nan, theta, information
