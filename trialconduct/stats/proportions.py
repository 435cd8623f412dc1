"""Comparing risks. `groups` is as `linear.add_to_group` keeps it, for outcomes of 0 and 1."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from trialconduct.stats.arrays import Floats
from trialconduct.stats.kernels import kernel
from trialconduct.stats.likelihood import fit_arm, standardized
from trialconduct.stats.linear import (
    COLLINEAR,
    NO_FIT,
    Fit,
    Tested,
    add_rows,
    coefficients,
    eliminate,
)
from trialconduct.stats.risk_scores import (
    ODDS_RATIO,
    RISK_DIFFERENCE,
    RISK_RATIO,
    score_terms,
    score_z,
)


@kernel
def logit(risk: float) -> float:
    """The log odds of a risk that is strictly between 0 and 1."""
    return math.log(risk / (1 - risk))


LINKS: dict[str, Callable[[float], float]] = {"odds_ratio": logit, "risk_ratio": math.log}
"""By the name of a ratio, what takes a risk to the scale on which the ratio is a difference."""


def log_hazard(risk: float) -> float:
    """The log of the cumulative hazard that gives a risk strictly between 0 and 1."""
    return math.log(-math.log1p(-risk))


@kernel
def expit(log_odds: float) -> float:
    """The risk that has these log odds, computed so that it never overflows."""
    return 0.5 + 0.5 * math.tanh(log_odds / 2)


@kernel
def has_zero_cell(groups: Sequence[float]) -> bool:
    """Whether either arm lacks events or lacks non-events, as an empty arm does."""
    return not (0 < groups[2] < 1 and 0 < groups[3] < 1)


@kernel
def _log_odds_ratio(groups: Sequence[float]) -> Fit:
    """What logistic regression on the arm alone gives."""
    n0, n1, p0, p1 = groups[0], groups[1], groups[2], groups[3]
    se = math.sqrt(1 / (n0 * p0 * (1 - p0)) + 1 / (n1 * p1 * (1 - p1)))
    return logit(p1) - logit(p0), se, math.inf


@kernel
def _risk_difference(groups: Sequence[float]) -> Fit:
    n0, n1, p0, p1 = groups[0], groups[1], groups[2], groups[3]
    return p1 - p0, math.sqrt(p0 * (1 - p0) / n0 + p1 * (1 - p1) / n1), math.inf


@kernel
def _log_risk_ratio(groups: Sequence[float]) -> Fit:
    n0, n1, p0, p1 = groups[0], groups[1], groups[2], groups[3]
    if p0 == 0 or p1 == 0 or p0 == p1 == 1:
        return NO_FIT
    return math.log(p1 / p0), math.sqrt((1 - p0) / (n0 * p0) + (1 - p1) / (n1 * p1)), math.inf


@kernel
def score_test(groups: Sequence[float], scale: int, null: float) -> float:
    """The score test's z. With no margin, it is the signed root of Pearson's chi-square."""
    score, variance = score_terms(groups[0], groups[1], groups[2], groups[3], scale, null)
    return score_z(score, variance)


@kernel
def _sparse_test(groups: Sequence[float], scale: int, null: float) -> float:
    """The score test with n - 1 for n, which a zero cell leaves finite."""
    patients = groups[0] + groups[1]
    if patients < 2:
        return 0.0
    return score_test(groups, scale, null) * math.sqrt((patients - 1) / patients)


@kernel
def _sparse_risk_difference(groups: Sequence[float], score: float, null: float) -> Tested:
    """The risk difference of a table with a zero cell.

    Wald's standard error would take that arm's risk as known, and be too small. This one adds an
    event and a non-event to each arm (Agresti and Caffo 2000), and never lets the interval exclude
    the null where the score test does not reject.
    """
    n0, n1, p0, p1 = groups[0], groups[1], groups[2], groups[3]
    padded = (n0 + 2, n1 + 2, (n0 * p0 + 1) / (n0 + 2), (n1 * p1 + 1) / (n1 + 2))
    se = _risk_difference(padded)[1]
    return p1 - p0, max(se, (p1 - p0 - null) / score) if score else se, math.inf, score


@kernel
def _unadjusted(groups: Sequence[float], scale: int) -> Fit:
    if scale == RISK_RATIO:
        return _log_risk_ratio(groups)
    return _log_odds_ratio(groups) if scale == ODDS_RATIO else _risk_difference(groups)


@kernel
def two_by_two(groups: Sequence[float], scale: int, null: float) -> Tested:
    """The risk difference, or the log of the odds ratio or risk ratio, for a Wald test.

    With a zero cell the test is the score test of `null`, and a ratio may have no estimate.
    """
    if not has_zero_cell(groups):
        value, se, df = _unadjusted(groups, scale)
        return value, se, df, math.nan
    score = _sparse_test(groups, scale, null)
    if scale == ODDS_RATIO or groups[0] == 0 or groups[1] == 0:
        return math.nan, math.inf, 0.0, score
    if scale == RISK_DIFFERENCE:
        return _sparse_risk_difference(groups, score, null)
    value, se, df = _log_risk_ratio(groups)
    return value, se, df, score


@kernel
def or_score_test(fit: Fit, groups: Sequence[float], scale: int, null: float) -> Tested:
    """The adjusted fit, joined by the unadjusted score test if it has no finite estimate."""
    value, se, df = fit
    return value, se, df, math.nan if se < math.inf else _sparse_test(groups, scale, null)


@kernel
def adjusted_risks(rows: Floats, by_odds: bool) -> Fit:
    """The adjusted log odds ratio if `by_odds`, else the adjusted risk difference.

    Each row is a patient's terms, arm and outcome. The arms must have no zero cell.
    """
    treated, y = rows[:, -2].copy(), rows[:, -1].copy()
    x = standardized(rows[:, :-2].copy(), treated, by_odds)
    if by_odds:
        return fit_arm(x, y, np.empty(0), np.empty(0, np.int64))
    return _adjusted_risk_difference(x, y)


@kernel
def _adjusted_risk_difference(x: Floats, y: Floats) -> Fit:
    """Least squares with White's standard error, scaled for the covariates' degrees of freedom."""
    count, arm = len(y), x.shape[1] - 1
    rows = np.empty((count, arm + 2))
    means, products = np.zeros(arm + 2), np.zeros((arm + 2, arm + 2))
    for row in range(count):
        for column in range(arm + 2):
            rows[row, column] = x[row, column] if column <= arm else y[row]
    add_rows(means, products, 0, rows)
    left, rank = eliminate(products, arm + 1)
    spread, df = left[arm, arm], count - 1 - rank
    if spread <= COLLINEAR * count or df < 1:
        return NO_FIT
    of_arm, of_outcome, squares = coefficients(left, arm), coefficients(left, arm + 1), 0.0
    for row in range(count):
        squares += (
            _residual(rows, means, of_arm, row) * _residual(rows, means, of_outcome, row)
        ) ** 2
    variance = squares / spread**2 * (count - 2) / df
    return (of_outcome[arm], math.sqrt(variance), math.inf) if variance > 1e-20 else NO_FIT


@kernel
def _residual(rows: Floats, means: Floats, slopes: Floats, row: int) -> float:
    left: float = rows[row, len(slopes)] - means[len(slopes)]
    for column in range(len(slopes)):
        left -= slopes[column] * (rows[row, column] - means[column])
    return left


@kernel
def wilson(risk: float, count: float, critical: float) -> tuple[float, float]:
    """The lowest and highest risk that a score test does not reject (Wilson 1927)."""
    pull = critical * critical / count
    half = math.sqrt(pull * (risk * (1 - risk) + pull / 4))
    return (risk + pull / 2 - half) / (1 + pull), (risk + pull / 2 + half) / (1 + pull)


def variance_of_risk(risk: float, scale: str) -> float:
    """The variance that one patient with this risk adds, on the scale of the analysis."""
    slope = {"odds_ratio": risk * (1 - risk), "risk_ratio": risk}.get(scale, 1)
    return risk * (1 - risk) / slope**2
