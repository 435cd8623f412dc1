"""Negative binomial regression with an offset, by maximum likelihood (Lawless 1987).

The variance of a count is mean + dispersion x mean^2. Standard errors are from the expected
information, as in R's `glm.nb`.
"""

import math
from typing import NamedTuple

import numpy as np

from trialconduct.stats.arrays import Floats
from trialconduct.stats.kernels import kernel
from trialconduct.stats.likelihood import newton_step, standardized
from trialconduct.stats.linear import Tested, eliminate
from trialconduct.stats.recurrences import log_chance_of_none

_SETTLED = 1e-12
# On the log scale, so little information is left only on the way to infinity.
_RUNAWAY = 1e-4


class _Counts(NamedTuple):
    """The data. The last column of `x` is the arm."""

    x: Floats
    y: Floats
    above: Floats
    """How many patients have more than 0 events, more than 1, and so on."""


@kernel
def rate_ratio(
    terms: Floats, treated: Floats, y: Floats, days: Floats, null: float, by_score: bool
) -> tuple[Tested, float]:
    """The arm's log rate ratio, and the information about it. Every patient has some `days`.

    The score test of `null` is given if `by_score`, or if the ratio has no finite estimate.
    """
    events, on_arm, patients_on_arm = y.sum(), (y * treated).sum(), treated.sum()
    if events == 0 or patients_on_arm == 0 or patients_on_arm == len(y):
        return (math.nan, math.inf, 0.0, math.nan), 0.0
    above = np.zeros(int(y.max()))
    for count in y:
        for passed in range(int(count)):
            above[passed] += 1
    data = _Counts(standardized(terms, treated, True), y, above)
    value, information = math.nan, 0.0
    if 0 < on_arm < events:
        value, means, dispersion = _fit(data, days.copy(), data.x.shape[1])
        information = _score_of_arm(data, means, dispersion)[1]
    is_finite = information > _RUNAWAY
    if is_finite and not by_score:
        return (value, 1 / math.sqrt(information), math.inf, math.nan), information
    z, under_null = _score_test(data, days * np.exp(null * treated))
    if is_finite:
        return (value, 1 / math.sqrt(information), math.inf, z), information
    return (math.nan, math.inf, 0.0, z), under_null


@kernel
def _score_test(data: _Counts, exposure: Floats) -> tuple[float, float]:
    """Its z and variance, with the dispersion too estimated under the null."""
    _, means, dispersion = _fit(data, exposure, data.x.shape[1] - 1)
    score, variance = _score_of_arm(data, means, dispersion)
    if not variance > _RUNAWAY:
        return math.nan, 0.0
    z = abs(score) / math.sqrt(variance)
    return math.copysign(min(z, _most_from_an_empty_arm(data, means, dispersion)), score), variance


@kernel
def _most_from_an_empty_arm(data: _Counts, means: Floats, dispersion: float) -> float:
    """The z of the chance that all the patients with events are on one arm; if they are not, inf.

    The normal curve overrates such data: two of two on an arm with a third of the patients give
    z = 2, yet happen in one trial of nine.
    """
    seen, expected = np.zeros(2), np.zeros(2)
    for row in range(len(means)):
        arm = int(data.x[row, -1])
        seen[arm] += data.y[row] > 0
        expected[arm] -= math.expm1(log_chance_of_none(means[row], dispersion))
    if seen[0] and seen[1]:
        return math.inf
    arm = int(seen[1] > 0)
    chance = (expected[arm] / (expected[0] + expected[1])) ** seen[arm]
    low, high = 1e-9, 38.0
    for _ in range(50):  # compiled code has no normal quantile
        middle = (low + high) / 2
        if math.erfc(middle / math.sqrt(2)) / 2 > chance:
            low = middle
        else:
            high = middle
    return low


@kernel
def _fit(data: _Counts, means: Floats, width: int) -> tuple[float, Floats, float]:
    """The last of the first `width` columns' coefficients, the means, and the dispersion.

    `means` comes in as the exposures, and is overwritten. The dispersion is 0, which is Poisson
    regression, unless the likelihood rises from there.
    """
    means *= data.y.sum() / means.sum()
    value = _move_means(data, means, 0.0, width)
    low, slope_low = 0.0, _slope(data, means, 0.0)
    if slope_low <= 0:
        return value, means, 0.0
    dispersion, high = 2 * slope_low / (means * means).sum(), math.inf  # by moments
    last, slope_last = low, slope_low
    for _ in range(100):
        value += _move_means(data, means, dispersion, width)
        slope = _slope(data, means, dispersion)
        low, high = (dispersion, high) if slope > 0 else (low, dispersion)
        secant = dispersion - slope * (dispersion - last) / (slope - slope_last)
        if abs(secant - dispersion) < 1e-8 * dispersion or high - low < 1e-12:
            break
        last, slope_last = dispersion, slope
        reach = min(high, 4 * dispersion)
        dispersion = secant if low < secant < reach else (low + reach) / 2
    return value, means, dispersion


@kernel
def _move_means(data: _Counts, means: Floats, dispersion: float, width: int) -> float:
    """Bring the means to their best at this dispersion. Gives the last coefficient's change."""
    moved, changes = 0.0, np.empty(len(means))
    for _ in range(200):
        step, gain, _ = newton_step(_information(data, means, dispersion, width, True))
        longest = 0.0
        for row in range(len(means)):
            changes[row] = 0.0
            for column in range(width):
                changes[row] += data.x[row, column] * step[column]
            longest = max(longest, abs(changes[row]))
        # A step that is shortened so cannot overshoot: the curvature changes by e^longest at most.
        share = math.log1p(longest) / longest if longest else 1.0
        for row in range(len(means)):
            means[row] *= math.exp(share * changes[row])
        moved += share * step[-1]
        if gain < _SETTLED or longest < 1e-4:
            break
    return moved


@kernel
def _information(
    data: _Counts, means: Floats, dispersion: float, width: int, observed: bool
) -> Floats:
    """Observed or expected, of the first `width` columns, with the gradient as one more."""
    x, matrix = data.x, np.zeros((width + 1, width + 1))
    for row in range(len(means)):
        shrunk = 1 / (1 + dispersion * means[row])
        weight = means[row] * shrunk * ((1 + dispersion * data.y[row]) * shrunk if observed else 1)
        for i in range(width):
            matrix[i, width] += (data.y[row] - means[row]) * shrunk * x[row, i]
            for j in range(i, width):
                matrix[i, j] += weight * x[row, i] * x[row, j]
    return matrix


@kernel
def _score_of_arm(data: _Counts, means: Floats, dispersion: float) -> tuple[float, float]:
    """The arm's score and information, less what the other columns account for."""
    arm = data.x.shape[1] - 1
    left, _ = eliminate(_information(data, means, dispersion, arm + 1, False), arm)
    return left[arm, arm + 1], left[arm, arm]


@kernel
def _slope(data: _Counts, means: Floats, dispersion: float) -> float:
    """Of the log-likelihood, in the dispersion."""
    slope = 0.0
    for passed in range(len(data.above)):
        slope += data.above[passed] * passed / (1 + dispersion * passed)
    for row in range(len(means)):
        mean, excess = means[row], dispersion * means[row]
        slope -= data.y[row] * mean / (1 + excess)
        if excess < 1e-5:  # the series, since the difference below is lost in rounding
            slope += mean**2 * (1 / 2 - 2 * excess / 3)
        else:
            slope += (math.log1p(excess) - excess / (1 + excess)) / dispersion**2
    return slope
