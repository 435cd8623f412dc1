"""Restricted maximum likelihood: a random intercept per block, and random-effects meta-analysis."""

import math
from collections.abc import Callable

import numpy as np

from trialconduct.stats.arrays import Floats
from trialconduct.stats.linear import NO_FIT, Fit


def _minimizer(deviance: Callable[[float], float]) -> float:
    """The point of [0, 1) with the least deviance. A grid finds the right dip, if there are two."""
    from scipy.optimize import minimize_scalar

    grid = np.linspace(0, 1 - 1e-9, 9)
    place = int(np.argmin([deviance(point) for point in grid]))
    bounds = grid[max(place - 1, 0)], grid[min(place + 1, 8)]
    found = minimize_scalar(deviance, bounds=bounds, method="bounded", options={"xatol": 1e-9})
    return float(found.x) if found.fun < deviance(0.0) else 0.0


def block_model(block: Floats, treated: Floats, y: Floats) -> Fit:
    """The treatment effect, with a random intercept for each block.

    Its degrees of freedom are those within the blocks. It needs two blocks, or gives NO_FIT.
    """
    _, index, sizes = np.unique(block, return_inverse=True, return_counts=True)
    n, blocks = len(y), len(sizes)
    df = float(n - blocks - 1)
    if blocks < 2 or df < 1 or np.ptp(treated) == 0 or np.ptp(y) == 0:
        return NO_FIT
    y = y - y.mean()
    treated_sums, y_sums = np.bincount(index, treated), np.bincount(index, y)
    if (sizes == sizes[0]).all() and (2 * treated_sums == sizes).all():
        effect = 4 * float(y @ treated) / n
        between = float(y_sums @ y_sums) / sizes[0]
        within = float(y @ y) - between - n * effect**2 / 4
        # A block variance that would be negative is 0, and then the sums of squares pool.
        variance = min(within / df, (within + between) / (n - 2))
        return (effect, math.sqrt(4 * variance / n), df) if variance > 1e-13 * (y @ y) else NO_FIT

    columns, sums = np.array([np.ones(n), treated, y]), np.array([sizes, treated_sums, y_sums])
    products = columns @ columns.T

    def fit(correlation: float) -> tuple[float, float, float]:
        inflation = 1 + sizes * correlation / (1 - correlation)
        (a, b, c), (_, d, e), (_, _, f) = products - (sums * (1 - 1 / inflation) / sizes) @ sums.T
        spread, cross = d - b * b / a, e - b * c / a
        squares = max(f - c * c / a - cross * cross / spread, 1e-300)
        deviance = (n - 2) * math.log(squares) + np.log(inflation).sum() + math.log(a * spread)
        return deviance, cross / spread, math.sqrt(squares / (n - 2) / spread)

    _, effect, se = fit(_minimizer(lambda correlation: fit(correlation)[0]))
    return effect, se, df


def meta_analysis(estimates: Floats, errors: Floats) -> tuple[float, float, float]:
    """The pooled estimate, its standard error, and the variance between the true effects."""
    variances = errors**2
    unit = float(variances.mean() + estimates.var())

    def fit(share: float) -> tuple[float, float, float, float]:
        between = unit * share / (1 - share)
        weights = 1 / (variances + between)
        total = float(weights.sum())
        mean = float(weights @ estimates) / total
        deviance = weights @ (estimates - mean) ** 2 - np.log(weights).sum() + math.log(total)
        return deviance, mean, 1 / math.sqrt(total), between

    return fit(_minimizer(lambda share: fit(share)[0]))[1:]
