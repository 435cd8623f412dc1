"""Tests of two survival curves whose hazards need not be in proportion.

Rows and tables are as in `hazards`. Each test gives a statistic, which is below 0 when the treated
do better than the null has it, and its variance, which is 0 if there is no test.
"""

import math

from trialconduct.stats.arrays import Floats
from trialconduct.stats.hazards import log_hazard_ratio, log_rank_terms
from trialconduct.stats.kernels import kernel
from trialconduct.stats.linear import Tested


@kernel
def weighted_log_rank(table: Floats, rho: float, gamma: float, null: float) -> tuple[float, float]:
    """With weights S^rho (1 - S)^gamma, from each stratum's pooled curve just before each time."""
    excess, variance, survival, ratio = 0.0, 0.0, 1.0, math.exp(null)
    for k in range(len(table) - 1, -1, -1):
        if k + 1 < len(table) and table[k, 5] != table[k + 1, 5]:
            survival = 1.0
        weight = survival**rho * (1 - survival) ** gamma
        more, spread = log_rank_terms(table, k, ratio)
        excess, variance = excess + weight * more, variance + weight * weight * spread
        survival *= 1 - table[k, 2] / table[k, 0]
    return excess, variance


@kernel
def _restricted_mean(table: Floats, is_treated: bool, at: float) -> tuple[float, float, float]:
    """One arm's area under its curve up to `at`, the area's variance, and the curve's height."""
    area, survival, since = 0.0, 1.0, 0.0
    # The variance is the sum of step x (area - area so far)^2, kept here as three sums.
    steps = by_area = by_square = 0.0
    for k in range(len(table) - 1, -1, -1):
        at_risk = table[k, 1] if is_treated else table[k, 0] - table[k, 1]
        events = table[k, 3] if is_treated else table[k, 2] - table[k, 3]
        if events and table[k, 4] <= at:
            area, since = area + survival * (table[k, 4] - since), table[k, 4]
            survival *= 1 - events / at_risk
            step = events / (at_risk * (at_risk - events)) if at_risk > events else 0.0
            steps, by_area = steps + step, by_area + step * area
            by_square += step * area * area
    area += survival * (at - since)
    return area, max(steps * area * area - 2 * area * by_area + by_square, 0.0), survival


@kernel
def rmst_gain(table: Floats, treated: Floats, time: Floats, at: float) -> tuple[float, float]:
    """The treated's restricted mean less the controls', and its variance.

    There is none until each arm has a patient who is followed to `at`, or a curve that is at 0.
    """
    controls_reach = treated_reach = False
    for row in range(len(time)):
        if time[row] >= at:
            controls_reach |= treated[row] == 0
            treated_reach |= treated[row] == 1
    theirs, their_variance, their_end = _restricted_mean(table, False, at)
    ours, our_variance, our_end = _restricted_mean(table, True, at)
    if (controls_reach or their_end == 0) and (treated_reach or our_end == 0):
        return ours - theirs, our_variance + their_variance
    return math.nan, 0.0


@kernel
def hazard_ratio_with(table: Floats, statistic: float, variance: float) -> Tested:
    """Cox's log hazard ratio, with this test. Without a test, no other may stand in for it."""
    if not variance > 0:
        return math.nan, math.inf, 0.0, math.nan
    value, se = log_hazard_ratio(table)
    return value, se, math.inf, statistic / math.sqrt(variance)
