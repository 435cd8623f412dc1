"""Least squares, one observation at a time.

Sums are kept about their running means (Welford 1962), so outcomes far from 0 lose no precision.
Each fit returns (estimate, standard error, degrees of freedom), with an infinite standard error
while the data cannot give one.
"""

import math
from collections.abc import MutableSequence, Sequence

import numpy as np

from trialconduct.stats.arrays import Floats
from trialconduct.stats.kernels import inlined, kernel

Fit = tuple[float, float, float]

# A fit, then a score test's z; NaN where the analysis has none.
Tested = tuple[float, float, float, float]
NO_FIT = (math.nan, math.inf, 0.0)
# A column with less than this share of its variation left is explained by the others.
COLLINEAR = 1e-10


def new_groups() -> list[float]:
    """Empty running sums for two groups: two counts, two means, and the squares within groups."""
    return [0.0] * 5


@inlined
def add_to_group(groups: MutableSequence[float], group: int, value: float) -> None:
    """Add one value to the running sums of group 0 or 1, in place."""
    groups[group] = count = groups[group] + 1.0
    step = value - groups[2 + group]
    groups[2 + group] = mean = groups[2 + group] + step / count
    groups[4] += step * (value - mean)


@inlined
def difference_in_means(groups: Sequence[float]) -> Fit:
    """The mean of group 1 less that of group 0, with the pooled variance."""
    controls, treated, squares = groups[0], groups[1], groups[4]
    df = controls + treated - 2.0
    if controls == 0.0 or treated == 0.0 or squares <= 0.0:
        return NO_FIT
    return groups[3] - groups[2], math.sqrt(squares / df * (1.0 / controls + 1.0 / treated)), df


@kernel
def add_rows(means: Floats, products: Floats, count: int, rows: Floats) -> None:
    """Fold rows into the means and the upper triangle of cross-products of `count` earlier ones."""
    width = len(means)
    for row in range(len(rows)):
        count += 1
        for i in range(width):
            step = rows[row, i] - means[i]
            scaled = step * (count - 1) / count
            for j in range(i, width):
                products[i, j] += scaled * (rows[row, j] - means[j])
            means[i] += step / count


@kernel
def eliminate(products: Floats, columns: int) -> tuple[Floats, int]:
    """What is left of the cross-products once the first columns are regressed out, and their rank.

    A constant or duplicated column is passed over, and its row is set to 0.
    """
    left = products.copy()
    width, rank = len(left), 0
    for k in range(columns):
        if left[k, k] <= COLLINEAR * products[k, k]:
            for j in range(width):
                left[k, j] = 0
            continue
        rank += 1
        for i in range(k + 1, width):
            ratio = left[k, i] / left[k, k]
            for j in range(i, width):
                left[i, j] -= ratio * left[k, j]
    return left, rank


@kernel
def coefficients(left: Floats, outcome: int) -> Floats:
    """The coefficients of column `outcome` on all before it, from what `eliminate` left.

    A column that was passed over gets 0.
    """
    found = np.zeros(outcome)
    for i in range(outcome - 1, -1, -1):
        if left[i, i] > 0:
            rest = left[i, outcome]
            for j in range(i + 1, outcome):
                rest -= left[i, j] * found[j]
            found[i] = rest / left[i, i]
    return found


@kernel
def adjusted_difference(products: Floats, count: int) -> tuple[float, float, float, float]:
    """The arm's fit, then the residual variance. The columns are covariates, arm and outcome."""
    arm, outcome = len(products) - 2, len(products) - 1
    left, rank = eliminate(products, arm + 1)
    df = count - rank - 1.0
    squares = left[outcome, outcome]
    if left[arm, arm] == 0 or df < 1 or squares <= 1e-13 * products[outcome, outcome]:
        return math.nan, math.inf, 0.0, 0.0
    spread, variance = left[arm, arm], squares / df
    return left[arm, outcome] / spread, math.sqrt(variance / spread), df, variance


@kernel
def design_adjusted_difference(products: Floats, count: int, adjusted: int) -> Fit:
    """The fit on the first `adjusted` covariates, when a randomizer balanced the others."""
    dropped = len(products) - 2 - adjusted
    kept = np.zeros((adjusted + 2, adjusted + 2))
    for i in range(len(kept)):
        for j in range(i, len(kept)):
            kept[i, j] = products[i + dropped * (i >= adjusted), j + dropped * (j >= adjusted)]
    value, se, _, working = adjusted_difference(kept, count)
    balanced, _, df, within = adjusted_difference(products, count)
    if not (working and within):
        return NO_FIT
    # Zhu and Hu take the categories as perfectly balanced. Sparse strata, a weak coin and missing
    # outcomes leave an imbalance, and the error that it makes is the estimates' gap.
    return value, math.sqrt(se**2 * within / working + (value - balanced) ** 2), df


@kernel
def interval_ends(value: float, se: float, critical: float) -> tuple[float, float]:
    """The ends `critical` standard errors from the value; infinite if the standard error is."""
    if se == math.inf:
        return -math.inf, math.inf
    return value - critical * se, value + critical * se


@kernel
def inverse_form(products: Floats, first: Floats, second: Floats) -> tuple[float, int]:
    """first' G second for a generalized inverse G of the cross-products, and their rank."""
    width = len(first)
    bordered = np.zeros((width + 2, width + 2))
    for i in range(width):
        for j in range(i, width):
            bordered[i, j] = products[i, j]
        bordered[i, width], bordered[i, width + 1] = first[i], second[i]
    left, rank = eliminate(bordered, width)
    return -left[width, width + 1], rank
