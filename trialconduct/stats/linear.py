"""Least squares, one observation at a time.

Sums are kept about their running means (Welford 1962), so outcomes far from 0 lose no precision.
Each fit returns (estimate, standard error, degrees of freedom), with an infinite standard error
while the data cannot give one.
"""

import math
from collections.abc import MutableSequence, Sequence

import numpy as np
from numpy.typing import NDArray

from trialconduct.stats.kernels import kernel

Floats = NDArray[np.float64]
Fit = tuple[float, float, float]

NO_FIT = (math.nan, math.inf, 0.0)
# A column with less than this share of its variation left is explained by the others.
COLLINEAR = 1e-10


def new_groups() -> list[float]:
    """Two counts, two means, and the sum of squares within the groups."""
    return [0.0] * 5


@kernel
def add_to_group(groups: MutableSequence[float], group: int, value: float) -> None:
    groups[group] = count = groups[group] + 1
    step = value - groups[2 + group]
    groups[2 + group] = mean = groups[2 + group] + step / count
    groups[4] += step * (value - mean)


@kernel
def difference_in_means(groups: Sequence[float]) -> Fit:
    """Group 1 less group 0, with the pooled variance."""
    controls, treated, control_mean, treated_mean, squares = groups
    df = controls + treated - 2
    if controls == 0 or treated == 0 or squares <= 0:
        return NO_FIT
    return treated_mean - control_mean, math.sqrt(squares / df * (1 / controls + 1 / treated)), df


@kernel
def add_rows(means: Floats, products: Floats, count: int, rows: Floats) -> None:
    """Fold rows into the means and the upper triangle of cross-products of `count` earlier ones."""
    width = len(means)
    for row in rows:
        count += 1
        step = row - means
        means += step / count
        for i in range(width):
            scaled = step[i] * (count - 1) / count
            for j in range(i, width):
                products[i, j] += scaled * step[j]


@kernel
def eliminate(products: Floats, columns: int) -> tuple[Floats, int]:
    """What is left of the cross-products once the first columns are regressed out, and their rank.

    A constant or duplicated column is passed over, and its row is set to 0.
    """
    left = products.copy()
    width, rank = len(left), 0
    for k in range(columns):
        if left[k, k] <= COLLINEAR * products[k, k]:
            left[k, :] = 0
            continue
        rank += 1
        for i in range(k + 1, width):
            ratio = left[k, i] / left[k, k]
            for j in range(i, width):
                left[i, j] -= ratio * left[k, j]
    return left, rank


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
