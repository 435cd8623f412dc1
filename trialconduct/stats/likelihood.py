"""Logistic and Cox regression by Newton's method. The last column is the arm.

Each model gives its log-likelihood and a matrix of the information, with the gradient as one more
column. A covariate whose coefficient runs off to infinity (a site with no events) does no harm.
If the arm's own does, there is no fit.
"""

import math

import numpy as np
from numpy.typing import NDArray

from trialconduct.stats.arrays import Floats
from trialconduct.stats.kernels import inlined, kernel
from trialconduct.stats.linear import NO_FIT, Fit, coefficients, eliminate

Strata = NDArray[np.int64]

_SETTLED = 1e-10
# On the log scale, a standard error this large arises only on the way to infinity.
_RUNAWAY_SE = 100.0


@inlined
def _linear_predictor(x: Floats, row: int, beta: Floats) -> float:
    total = 0.0
    for column in range(len(beta)):
        total += x[row, column] * beta[column]
    return total


@kernel
def _logistic(x: Floats, y: Floats, beta: Floats) -> tuple[float, Floats]:
    width = len(beta)
    likelihood, matrix = 0.0, np.zeros((width + 1, width + 1))
    for row in range(len(y)):
        eta = _linear_predictor(x, row, beta)
        small = math.exp(-abs(eta))
        risk = (1 if eta > 0 else small) / (1 + small)
        likelihood += y[row] * eta - max(eta, 0) - math.log1p(small)
        for i in range(width):
            matrix[i, width] += (y[row] - risk) * x[row, i]
            weighted = x[row, i] * small / (1 + small) ** 2
            for j in range(i, width):
                matrix[i, j] += weighted * x[row, j]
    return likelihood, matrix


@inlined
def _add_moments(sums: Floats, x: Floats, row: int, weight: float) -> None:
    """Add a row to weighted sums: second moments, first ones in the last column, weight last."""
    width = len(sums) - 1
    sums[width, width] += weight
    for i in range(width):
        sums[i, width] += weight * x[row, i]
        for j in range(i, width):
            sums[i, j] += weight * x[row, i] * x[row, j]


@inlined
def _efron(matrix: Floats, at_risk: Floats, failing: Floats, events: int) -> float:
    """Add one time's events: each leaves the risk set by an equal part (Efron 1977)."""
    width, likelihood = len(matrix) - 1, 0.0
    for gone in range(events):
        part = gone / events
        total = at_risk[width, width] - part * failing[width, width]
        if not total > 0:
            return -math.inf
        likelihood -= math.log(total)
        for i in range(width):
            mean = (at_risk[i, width] - part * failing[i, width]) / total
            matrix[i, width] -= mean
            for j in range(i, width):
                other = (at_risk[j, width] - part * failing[j, width]) / total
                matrix[i, j] += (at_risk[i, j] - part * failing[i, j]) / total - mean * other
    return likelihood


@inlined
def ends_a_time(time: Floats, strata: Strata, row: int) -> bool:
    """Whether this row is the last of those that share its stratum and its time.

    Rows go by stratum, then from the longest time down.
    """
    return bool(
        row + 1 == len(time) or time[row + 1] != time[row] or strata[row + 1] != strata[row]
    )


@kernel
def _cox(x: Floats, y: Floats, time: Floats, strata: Strata, beta: Floats) -> tuple[float, Floats]:
    width = len(beta)
    matrix = np.zeros((width + 1, width + 1))
    at_risk, failing = np.zeros_like(matrix), np.zeros_like(matrix)
    likelihood, events = 0.0, 0
    for row in range(len(y)):
        if row and strata[row] != strata[row - 1]:
            at_risk.fill(0)
        eta = _linear_predictor(x, row, beta)
        weight = math.exp(eta)
        _add_moments(at_risk, x, row, weight)
        if y[row]:
            _add_moments(failing, x, row, weight)
            likelihood += eta
            events += 1
            for i in range(width):
                matrix[i, width] += x[row, i]
        if events and ends_a_time(time, strata, row):
            likelihood += _efron(matrix, at_risk, failing, events)
            failing.fill(0)
            events = 0
    return likelihood, matrix


@kernel
def newton_step(matrix: Floats) -> tuple[Floats, float, float]:
    """The step, the gain that it promises, and the information left for the last column."""
    width = len(matrix) - 1
    for i in range(width):
        if matrix[i, i] < 1e-13:  # rounding noise: the column is constant within strata
            matrix[i, i] = 0
    left, _ = eliminate(matrix, width)
    return coefficients(left, width), -left[width, width], left[width - 1, width - 1]


@kernel
def fit_arm(x: Floats, y: Floats, time: Floats, strata: Strata) -> Fit:
    """The arm's log hazard ratio or log odds ratio; NO_FIT if it has no finite estimate.

    The model is Cox's, on rows ordered as `ends_a_time` says, or logistic if `time` is empty.
    """
    beta, step = np.zeros(x.shape[1]), np.zeros(x.shape[1])
    best = -math.inf
    for _ in range(100):
        candidate = np.empty_like(beta)
        for i in range(len(beta)):
            candidate[i] = beta[i] + step[i]
        likelihood, matrix = (
            _cox(x, y, time, strata, candidate) if len(time) else _logistic(x, y, candidate)
        )
        if not likelihood >= best - 1e-9:
            for i in range(len(step)):
                step[i] /= 2
            continue
        beta, best = candidate, likelihood
        step, gain, information = newton_step(matrix)
        if information * _RUNAWAY_SE**2 < 1:
            break
        if gain < _SETTLED:
            return beta[-1] + step[-1], 1 / math.sqrt(information), math.inf
    return NO_FIT


@kernel
def standardized(terms: Floats, treated: Floats, with_intercept: bool) -> Floats:
    """A model's columns: the terms that vary, with mean 0 and sd 1, and last the arm."""
    count, width = len(treated), int(with_intercept)
    x = np.ones((count, width + terms.shape[1] + 1))
    for column in range(terms.shape[1]):
        mean, squares, varies = 0.0, 0.0, False
        for row in range(count):
            mean += terms[row, column]
            varies |= terms[row, column] != terms[0, column]
        if varies:
            mean /= count
            for row in range(count):
                squares += (terms[row, column] - mean) ** 2
            sd = math.sqrt(squares / count)
            for row in range(count):
                x[row, width] = (terms[row, column] - mean) / sd
            width += 1
    for row in range(count):
        x[row, width] = treated[row]
    return x[:, : width + 1].copy()
