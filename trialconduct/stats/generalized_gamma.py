"""The generalized gamma distribution (Prentice 1974), accurate for every Q.

With w = (log time - mu) / sigma, exp(Q w) / Q^2 is a gamma time of shape 1 / Q^2. Q = 1 is the
Weibull distribution, Q = sigma the gamma, and Q = 0 the log-normal. Each function gives a
logarithm, with its derivatives by w and by Q.
"""

import math

from trialconduct.stats.incomplete_gamma import Logged, complement, digamma, gamma_tail
from trialconduct.stats.kernels import kernel

_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


def _temme_coefficients(count: int) -> tuple[float, ...]:
    """The power series in eta of eta / u, where eta^2 / 2 = u - log(1 + u) (Temme 1979)."""
    u, series = [0.0, 1.0], [1.0]
    for n in range(2, count + 1):
        u.append((u[n - 1] - sum(j * u[j] * u[n + 1 - j] for j in range(2, n))) / (n + 1))
        series.append(-sum(u[j + 1] * series[n - 1 - j] for j in range(1, n)))
    return tuple(series)


_TEMME = _temme_coefficients(18)


@kernel
def density(w: float, q: float) -> Logged:
    """The density of w, written as the normal one with corrections that vanish at Q = 0."""
    x = min(q * w, 200)
    bend, bend_slope = _bend(x)
    error, error_slope = _stirling_error(q)
    value = -_LOG_ROOT_TWO_PI - error - w * w * bend
    return value, -w * (1 + x * bend), -error_slope - w * w * w * bend_slope


@kernel
def survival(w: float, q: float) -> Logged:
    """The chance of a value above w."""
    if abs(q) < 0.2 and abs(q * w) < 0.5:
        if w >= 0:
            return _nearly_normal_tail(w, q)
        value, by_w, by_q = complement(_nearly_normal_tail(-w, -q))
        return value, -by_w, -by_q
    shape = 1 / (q * q)
    value, by_log_shape, by_log_scale = gamma_tail(shape, q * w + math.log(shape), q > 0)
    return value, -q * by_log_scale, 2 * (by_log_scale - by_log_shape) / q - w * by_log_scale


@kernel
def _nearly_normal_tail(w: float, q: float) -> Logged:
    """Survival for w >= 0 and a small Q, where the gamma's shape is too large for its own series.

    It is the density times a power series in Q, whose terms are moments of a normal tail.
    """
    bend, bend_slope = _bend(q * w)
    z = w * math.sqrt(2 * bend)
    earlier, moment = _mills_ratio(z), 1.0
    total, slope, z_power, q_power = earlier, 0.0, 1.0, 1.0
    for n in range(1, len(_TEMME)):
        term = _TEMME[n] * q_power * moment
        total, slope = total + q * term, slope + n * term
        z_power, q_power = z_power * z, q_power * q
        earlier, moment = moment, z_power + n * earlier
    slope -= w * w * bend_slope / (1 + q * w * bend)
    return density(w, q)[0] + math.log(total), -1 / total, slope / total - _stirling_error(q)[1]


@kernel
def _mills_ratio(z: float) -> float:
    """The normal tail above z over the density at z, even where both underflow."""
    if z < 20:
        return math.erfc(z / math.sqrt(2)) / 2 * math.exp(z * z / 2 + _LOG_ROOT_TWO_PI)
    fraction = z
    for n in range(10, 0, -1):
        fraction = z + n / fraction
    return 1 / fraction


@kernel
def _bend(x: float) -> tuple[float, float]:
    """(exp(x) - 1 - x) / x^2, which is 1/2 at 0, and its derivative."""
    if abs(x) > 0.05:
        rise = math.expm1(x)
        value = (rise - x) / (x * x)
        return value, (rise - 2 * x * value) / (x * x)
    value, slope, term = 0.5, 0.0, 1 / 6
    for n in range(1, 9):
        value, slope, term = value + term * x, slope + n * term, term * x / (n + 3)
    return value, slope


@kernel
def _stirling_error(q: float) -> tuple[float, float]:
    """What Stirling's formula leaves out of log gamma(1 / Q^2), and its derivative by Q."""
    if abs(q) < 0.2:
        s = q**4
        value = q * q * (1 / 12 - s * (1 / 360 - s * (1 / 1260 - s / 1680)))
        return value, q * (2 / 12 - s * (6 / 360 - s * (10 / 1260 - s * 14 / 1680)))
    shape = 1 / (q * q)
    log_shape = math.log(shape)
    value = math.lgamma(shape) - (shape - 0.5) * log_shape + shape - _LOG_ROOT_TWO_PI
    return value, -2 * (shape * (digamma(shape) - log_shape) + 0.5) / q
