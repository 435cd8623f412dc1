"""Estimates that allow for a stopping rule (Whitehead 1986; Emerson and Fleming 1990).

Everything is in units of the drift: the mean of z at full information. A cell is the trials that
stand at one node before a look, and then stop in one interval at it. Cells are made under a drift
near the one seen, and reweighted for any other by the likelihood ratio.

The trial that was seen stopped at this `fraction` of the information, on this `side`, with the
`naive` estimate of the drift. `cell_drift` is the drift that the cells were made under.
"""

import math
from functools import lru_cache

import numpy as np

from trialconduct.stats.arrays import Floats
from trialconduct.stats.boundaries import Bounds
from trialconduct.stats.kernels import compiled, kernel
from trialconduct.stats.sequential import Arrivals, Region

ESTIMATES = ("adjusted_mean", "median_by_time", "median_by_mean", "median_by_ratio")
_MEAN, _BY_TIME, _BY_MEAN, _BY_RATIO = range(4)
_FAR = 1e3
# Cells serve drifts within this many standard errors of their own.
_REACH = 3


@lru_cache(maxsize=512)
def _cells(
    bounds: tuple[Bounds, ...], fractions: tuple[float, ...], sides: int, drift: float
) -> Floats:
    """A row for each cell of the design under this drift.

    Its columns are the score and the mass before the look, the information before and at it, the
    ends of the stopping interval as scores, and the interval's side.
    """
    arrivals, cells = Arrivals.first(fractions[0], drift), []
    for look, (each, fraction) in enumerate(zip(bounds, fractions, strict=True), 1):
        stops = [(-_FAR, _FAR, 0)]
        if look < len(bounds):
            region = each.going_on(sides)
            stops = [(-_FAR, region[0][0], -1), (region[-1][1], _FAR, 1)]
            if len(region) > 1:  # the futility wedge around 0
                stops.append((region[0][1], region[-1][0], 0))
        for low, high, side in stops:
            if low < high:
                root = math.sqrt(fraction)
                rest = (fraction - arrivals.step, fraction, low * root, high * root, side)
                columns = np.broadcast_arrays(arrivals.scores, arrivals.masses, *rest)
                cells.append(np.column_stack(columns))
        if look < len(bounds):
            arrivals = arrivals.going_on(region, fractions[look])
    return np.concatenate(cells)


@kernel
def _threshold(
    kind: int, cell: Floats, drift: float, naive: float, fraction: float, side: int
) -> float:
    """The score from which a cell's trials count as higher than the one seen."""
    information = cell[3]
    if kind == _BY_RATIO:
        return float(drift * information + math.sqrt(information * fraction) * (naive - drift))
    # By analysis time, whichever of two trials stopped first is the more extreme on its side.
    earlier_side = cell[6] if information < fraction else -side if information > fraction else 0
    if kind == _BY_TIME and earlier_side:
        return float(-earlier_side * _FAR)
    return float(naive * information)


@kernel
def _equation(
    kind: int,
    cells: Floats,
    cell_drift: float,
    drift: float,
    naive: float,
    fraction: float,
    side: int,
) -> tuple[float, float]:
    """The estimating equation of this `kind` at `drift`, which is 0 at the estimate.

    With it comes the mean squared gap between a trial's naive estimate and `naive`, which is worked
    out only for the adjusted mean.
    """
    total = second = 0.0
    for row in range(len(cells)):
        score, mass, before, information, low, high, _ = cells[row]
        if kind != _MEAN:
            low = max(low, _threshold(kind, cells[row], drift, naive, fraction, side))
            if low >= high:
                continue
        mass *= math.exp((drift - cell_drift) * (score - (drift + cell_drift) * before / 2))
        centre, sd = score + drift * (information - before), math.sqrt(information - before)
        a, b = (low - centre) / sd, (high - centre) / sd
        chance = (math.erfc(a / math.sqrt(2)) - math.erfc(b / math.sqrt(2))) / 2
        if kind != _MEAN:
            total += mass * chance
            continue
        height_a, height_b = math.exp(-a * a / 2), math.exp(-b * b / 2)
        first = (height_a - height_b) / math.sqrt(2 * math.pi)
        square = (a * height_a - b * height_b) / math.sqrt(2 * math.pi)
        gap, spread = centre / information - naive, sd / information
        total += mass * (gap * chance + spread * first)
        second += mass * (
            gap * gap * chance + 2 * gap * spread * first + spread**2 * (chance + square)
        )
    return (total if kind == _MEAN else total - 0.5), second


@kernel
def _solve(
    kind: int,
    cells: Floats,
    cell_drift: float,
    centre: float,
    naive: float,
    fraction: float,
    side: int,
) -> tuple[float, float]:
    """An estimate by false position, and its delta-method standard error.

    If it is out of reach of `centre`, it is given as infinite, toward the side where it lies.
    """
    reach = _REACH / math.sqrt(fraction)
    low, high = centre - reach, centre + reach
    below = _equation(kind, cells, cell_drift, low, naive, fraction, side)[0]
    above = _equation(kind, cells, cell_drift, high, naive, fraction, side)[0]
    if below * above > 0:
        return math.copysign(math.inf, -above), math.nan
    for _ in range(100):
        drift = (low * above - high * below) / (above - below)
        miss = _equation(kind, cells, cell_drift, drift, naive, fraction, side)[0]
        if miss * above < 0:
            low, below = high, above
        else:
            below /= 2
        high, above = drift, miss
        if abs(miss) < 1e-9:
            break
    by_drift = _equation(kind, cells, cell_drift, high + 1e-4, naive, fraction, side)[0] - above
    by_naive = _equation(kind, cells, cell_drift, high, naive + 1e-4, fraction, side)[0] - above
    gap, second = _equation(_MEAN, cells, cell_drift, high, naive, fraction, side)
    return high, abs(by_naive / by_drift) * math.sqrt(second - gap * gap)


def _side_of(z: float, region: Region) -> int:
    """Where a trial left the continuation region: 1 above, -1 below, 0 in the futility wedge."""
    if len(region) > 1 and abs(z) < 0.5 * (region[1][0] + min(region[1][1], 9)):
        return 0
    middle = 0.5 * (max(region[0][0], -9) + min(region[-1][1], 9))
    return 1 if z > middle else -1


def after_stopping(
    bounds: tuple[Bounds, ...], fractions: tuple[float, ...], sides: int, look: int, z: float
) -> Floats:
    """A row of (estimate, standard error) for each of ESTIMATES, in units of the drift.

    The trial ended with this `z` at `look`, which counts from 0. `bounds` and `fractions` describe
    every look of the design, held or not.
    """
    fraction = fractions[look]
    naive = max(min(z, 100), -100) / math.sqrt(fraction)
    side = _side_of(z, bounds[look].going_on(sides))

    def estimate(kind: int) -> tuple[float, float]:
        # Far past an earlier look's bound, the estimate by analysis time stays near that bound.
        centre = naive
        for _ in range(200):
            cell_drift = float(round(centre))
            cells = _cells(bounds, fractions, sides, cell_drift)
            drift, se = compiled(_solve)(kind, cells, cell_drift, centre, naive, fraction, side)
            if not math.isinf(drift):
                is_near = centre == naive
                return drift + is_near * (z / math.sqrt(fraction) - naive), se
            centre += math.copysign(_REACH / math.sqrt(fraction), drift)
        return math.nan, math.nan

    return np.array([estimate(kind) for kind in range(len(ESTIMATES))])
