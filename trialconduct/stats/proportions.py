"""Comparing risks. `groups` is as `linear.add_to_group` keeps it, for outcomes of 0 and 1."""

import math
from collections.abc import Sequence

import numpy as np

from trialconduct.stats.kernels import kernel
from trialconduct.stats.linear import COLLINEAR, NO_FIT, Fit, Floats


@kernel
def logit(risk: float) -> float:
    return math.log(risk / (1 - risk))


@kernel
def expit(log_odds: float) -> float:
    return 0.5 + 0.5 * math.tanh(log_odds / 2)


@kernel
def has_zero_cell(groups: Sequence[float]) -> bool:
    return not (0 < groups[2] < 1 and 0 < groups[3] < 1)


@kernel
def log_odds_ratio(groups: Sequence[float]) -> Fit:
    """What logistic regression on the arm alone gives."""
    if has_zero_cell(groups):
        return NO_FIT
    n0, n1, p0, p1, _ = groups
    se = math.sqrt(1 / (n0 * p0 * (1 - p0)) + 1 / (n1 * p1 * (1 - p1)))
    return logit(p1) - logit(p0), se, math.inf


@kernel
def risk_difference(groups: Sequence[float]) -> Fit:
    if has_zero_cell(groups):
        return NO_FIT
    n0, n1, p0, p1, _ = groups
    return p1 - p0, math.sqrt(p0 * (1 - p0) / n0 + p1 * (1 - p1) / n1), math.inf


@kernel
def score_test(groups: Sequence[float]) -> float:
    """The signed root of the chi-square with n - 1, which a zero cell leaves finite."""
    n0, n1, p0, p1, _ = groups
    if n0 == 0 or n1 == 0 or p0 == p1:
        return 0.0
    pooled = (n0 * p0 + n1 * p1) / (n0 + n1)
    return (p1 - p0) / math.sqrt(pooled * (1 - pooled) * (n0 + n1) ** 2 / (n0 * n1 * (n0 + n1 - 1)))


def adjusted_risk_difference(covariates: Floats, treated: Floats, y: Floats) -> Fit:
    """Least squares with White's standard error, scaled for the covariates' degrees of freedom.

    With no covariates it is `risk_difference`.
    """
    both = np.column_stack([treated, y])
    both -= both.mean(axis=0)
    coefficients, _, rank, _ = np.linalg.lstsq(covariates, both, rcond=1e-7)
    arm, outcome = (both - covariates @ coefficients).T
    spread, df = arm @ arm, len(y) - 2 - rank
    if spread <= COLLINEAR * len(y) or df < 1:
        return NO_FIT
    difference = float(arm @ outcome / spread)
    variance = ((arm * (outcome - difference * arm)) ** 2).sum() / spread**2 * (len(y) - 2) / df
    return (difference, math.sqrt(variance), math.inf) if variance > 1e-20 else NO_FIT


@kernel
def wilson(risk: float, count: float, critical: float) -> tuple[float, float]:
    """The risks that a score test does not reject (Wilson 1927)."""
    pull = critical * critical / count
    half = math.sqrt(pull * (risk * (1 - risk) + pull / 4))
    return (risk + pull / 2 - half) / (1 + pull), (risk + pull / 2 + half) / (1 + pull)
