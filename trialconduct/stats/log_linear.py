"""The adjusted risk ratio, by Poisson regression with a robust variance (Zou 2004)."""

import math

import numpy as np

from trialconduct.stats.arrays import Floats
from trialconduct.stats.kernels import compiled
from trialconduct.stats.likelihood import standardized
from trialconduct.stats.linear import NO_FIT, Fit

# On the log scale, a variance this large arises only on the way to infinity.
_RUNAWAY = 1e4


def adjusted_risk_ratio(rows: Floats) -> Fit:
    """The arm's log risk ratio. Each row is a patient's terms, arm and outcome."""
    y = rows[:, -1]
    x = compiled(standardized)(rows[:, :-2].copy(), rows[:, -2].copy(), True)
    beta = np.zeros(x.shape[1])
    beta[0] = math.log(y.mean())
    for _ in range(50):
        means = np.exp(x @ beta)
        inverse = np.linalg.pinv((x.T * means) @ x, rcond=1e-13, hermitian=True)
        gradient = x.T @ (y - means)
        step = inverse @ gradient
        beta += step / max(1, np.abs(step).max())
        if step @ gradient < 1e-10:
            break
    is_identified = np.linalg.matrix_rank(x) > np.linalg.matrix_rank(x[:, :-1])
    influence = x @ inverse[-1] * (y - np.exp(x @ beta))
    variance = float(influence @ influence)
    if not (is_identified and inverse[-1, -1] < _RUNAWAY and variance > 1e-20):
        return NO_FIT
    return float(beta[-1]), math.sqrt(variance), math.inf
