"""Natural cubic splines: smooth curves that are straight beyond their outer knots."""

from collections.abc import Sequence

import numpy as np

from trialconduct.stats.arrays import Floats

# By the number of knots, the share of patients beyond each outer one (Harrell 2015, section 2.4.6).
_TAILS = {3: 0.1, 4: 0.05, 5: 0.05, 6: 0.05}


class NaturalSpline:
    """The spline with these heights at the rising knots. Columns of heights give several."""

    def __init__(self, knots: Sequence[float], heights: Floats) -> None:
        from scipy.interpolate import CubicSpline

        self._ends = knots[0], knots[-1]
        self._curve = CubicSpline(knots, heights, bc_type="natural")

    def at(self, x: Floats) -> Floats:
        """The height at each x, or a row of heights."""
        inner = np.clip(x, *self._ends)
        beyond = (self._curve(inner, 1).T * (x - inner)).T
        return np.asarray(self._curve(inner) + beyond, np.float64)


def bends(knots: Sequence[float]) -> NaturalSpline:
    """One spline for each inner knot. With a constant and a slope, they make up any other."""
    return NaturalSpline(knots, np.eye(len(knots))[:, 1:-1])


def usual_knots(values: Floats, count: int) -> list[float]:
    """Knots at evenly spaced percentiles; of the distinct values, if ties would merge some."""
    values, tail = values[~np.isnan(values)], _TAILS.get(count, 0.025)
    shares = np.linspace(tail, 1 - tail, count)
    knots = np.unique(np.quantile(values, shares))
    if len(knots) < count:
        knots = np.quantile(np.unique(values), shares)
    found: list[float] = knots.tolist()
    return found
