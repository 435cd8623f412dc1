"""Estimates that allow for a stopping rule (Whitehead 1986; Emerson and Fleming 1990).

Everything is in units of the drift: the mean of z at full information. A cell is the trials that
stand at one node before a look, and then stop in one interval at it. Cells are made under a drift
near the one seen, and reweighted for any other by the likelihood ratio.
"""

import math
from functools import lru_cache

import numpy as np

from trialconduct.stats.arrays import Floats
from trialconduct.stats.boundaries import Bounds
from trialconduct.stats.kernels import compiled, kernel
from trialconduct.stats.sequential import Arrivals

ESTIMATES = ("adjusted_mean", "median_by_time", "median_by_mean", "median_by_ratio")
_MEAN, _BY_TIME, _BY_MEAN, _BY_RATIO = range(4)
_FAR = 1e3


@lru_cache(maxsize=512)
def _cells(
    bounds: tuple[Bounds, ...], fractions: tuple[float, ...], sides: int, drift: float
) -> Floats:
    """Rows of score, mass, earlier and present information, the interval, and its side."""
    arrivals, cells = Arrivals.first(fractions[0], drift), []
    for look, (each, fraction) in enumerate(zip(bounds, fractions, strict=True), 1):
        stops = [(-_FAR, _FAR, 0)]
        if look < len(bounds):
            region = each.going_on(sides)
            stops = [(-_FAR, region[0][0], -1), (region[-1][1], _FAR, 1)]
            stops += [(region[0][1], region[-1][0], 0)] * (len(region) - 1)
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
def _cut(kind: int, cell: Floats, drift: float, seen: float, at: float, side: int) -> float:
    """The score from which a cell's trials count as higher than the one seen."""
    information = cell[3]
    if kind == _BY_RATIO:
        return float(drift * information + math.sqrt(information * at) * (seen - drift))
    # By analysis time, whichever of two trials stopped first is the more extreme on its side.
    earlier_side = cell[6] if information < at else -side if information > at else 0
    if kind == _BY_TIME and earlier_side:
        return float(-earlier_side * _FAR)
    return float(seen * information)


@kernel
def _sums(
    kind: int, cells: Floats, made_at: float, drift: float, seen: float, at: float, side: int
) -> tuple[float, float]:
    """What is 0 at the estimate; and for the mean, the naive estimate's second moment about it."""
    total = second = 0.0
    for row in range(len(cells)):
        score, mass, before, information, low, high, _ = cells[row]
        mass *= math.exp((drift - made_at) * (score - (drift + made_at) * before / 2))
        centre, sd = score + drift * (information - before), math.sqrt(information - before)
        if kind != _MEAN:
            low = min(max(low, _cut(kind, cells[row], drift, seen, at, side)), high)
        a, b = (low - centre) / sd, (high - centre) / sd
        chance = (math.erfc(a / math.sqrt(2)) - math.erfc(b / math.sqrt(2))) / 2
        if kind != _MEAN:
            total += mass * chance
            continue
        at_a, at_b = math.exp(-a * a / 2), math.exp(-b * b / 2)
        first, square = (
            (at_a - at_b) / math.sqrt(2 * math.pi),
            (a * at_a - b * at_b) / math.sqrt(2 * math.pi),
        )
        gap, spread = centre / information - seen, sd / information
        total += mass * (gap * chance + spread * first)
        second += mass * (
            gap * gap * chance + 2 * gap * spread * first + spread**2 * (chance + square)
        )
    return (total if kind == _MEAN else total - 0.5), second


@kernel
def _solve(cells: Floats, made_at: float, seen: float, at: float, side: int) -> Floats:
    """Each estimate by false position, with its standard error by the delta method."""
    found = np.empty((4, 2))
    for kind in range(4):
        low, high = seen - 3 / math.sqrt(at), seen + 3 / math.sqrt(at)
        below = _sums(kind, cells, made_at, low, seen, at, side)[0]
        above = _sums(kind, cells, made_at, high, seen, at, side)[0]
        for _ in range(100):
            drift = (low * above - high * below) / (above - below)
            miss = _sums(kind, cells, made_at, drift, seen, at, side)[0]
            if miss * above < 0:
                low, below = high, above
            else:
                below /= 2
            high, above = drift, miss
            if abs(miss) < 1e-9:
                break
        by_drift = _sums(kind, cells, made_at, high + 1e-4, seen, at, side)[0] - above
        by_seen = _sums(kind, cells, made_at, high, seen + 1e-4, at, side)[0] - above
        gap, second = _sums(_MEAN, cells, made_at, high, seen, at, side)
        found[kind, 0], found[kind, 1] = (
            high,
            abs(by_seen / by_drift) * math.sqrt(second - gap * gap),
        )
    return found


def after_stopping(
    bounds: tuple[Bounds, ...], fractions: tuple[float, ...], sides: int, look: int, z: float
) -> Floats:
    """A row of (estimate, standard error) for each of ESTIMATES. `look` counts from 0."""
    at = fractions[look]
    seen = max(min(z, 100), -100) / math.sqrt(at)
    made_at = float(round(seen))
    region = bounds[look].going_on(sides)
    is_in_wedge = len(region) > 1 and abs(z) < 0.5 * (region[1][0] + min(region[1][1], 9))
    side = (
        0 if is_in_wedge else 1 if z > 0.5 * (max(region[0][0], -9) + min(region[-1][1], 9)) else -1
    )
    found = compiled(_solve)(_cells(bounds, fractions, sides, made_at), made_at, seen, at, side)
    found[:, 0] += z / math.sqrt(at) - seen
    return found
