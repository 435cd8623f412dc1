"""The gamma distribution's density and tails, as logarithms with their derivatives."""

import math

from trialconduct.stats.kernels import kernel

# A logarithm with its derivatives by two parameters: here, the log shape and the log scale.
Logged = tuple[float, float, float]


@kernel
def digamma(x: float) -> float:
    """The derivative of the log gamma function, for x above 0."""
    total = 0.0
    while x < 10:
        total, x = total - 1 / x, x + 1
    s = 1 / (x * x)
    return total + math.log(x) - 0.5 / x - s * (1 / 12 - s * (1 / 120 - s * (1 / 252 - s / 240)))


@kernel
def complement(chance: Logged) -> Logged:
    """One less this chance."""
    share = math.exp(chance[0])
    rest = max(1 - share, 1e-300)
    return math.log(rest), -share * chance[1] / rest, -share * chance[2] / rest


@kernel
def gamma_density(shape: float, log_x: float) -> Logged:
    """The density of log x, where x is a gamma time in units of its scale."""
    x = math.exp(min(log_x, 200))
    return shape * log_x - x - math.lgamma(shape), shape * (log_x - digamma(shape)), x - shape


@kernel
def gamma_tail(shape: float, log_x: float, upper: bool) -> Logged:
    """The chance of a gamma time above x if `upper`, else of one below it."""
    x, density = math.exp(min(log_x, 200)), gamma_density(shape, log_x)
    if x < shape + 1:
        below = _below_by_series(shape, x, density)
        return complement(below) if upper else below
    above = _above_by_continued_fraction(shape, x, density)
    return above if upper else complement(above)


@kernel
def _below_by_series(shape: float, x: float, density: Logged) -> Logged:
    term = total = 1 / shape
    harmonic, slope = 1 / shape, -1 / shape**2
    for n in range(1, 5000):
        inverse = 1 / (shape + n)
        term, harmonic = term * x * inverse, harmonic + inverse
        total, slope = total + term, slope - term * harmonic
        if term < 1e-15 * total:
            break
    return density[0] + math.log(total), density[1] + shape * slope / total, -1 / total


@kernel
def _above_by_continued_fraction(shape: float, x: float, density: Logged) -> Logged:
    b = x + 1 - shape
    c, c_slope, d, d_slope = 1e300, 0.0, 1 / b, 1 / b**2
    fraction, by_shape = d, d
    for n in range(1, 5000):
        a, b = n * (shape - n), b + 2
        d, d_slope = 1 / (a * d + b), -(n * d + a * d_slope - 1) / (a * d + b) ** 2
        c, c_slope = b + a / c, (n - a * c_slope / c) / c - 1
        change = d_slope / d + c_slope / c
        fraction, by_shape = fraction * c * d, by_shape + change
        if abs(c * d - 1) + abs(change) < 1e-14:
            break
    return density[0] + math.log(fraction), density[1] + shape * by_shape, 1 / fraction
