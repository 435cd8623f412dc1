"""When arrivals happen, given a rate that is piecewise linear in time."""

import numpy as np

from trialconduct.stats.arrays import Floats


class Intensity:
    """An arrival rate, in patients a day, that is linear in each piece of the calendar.

    From each of `starts` the rate is `rates`, changing by `slopes` a day, and the last piece is
    flat. Each array has a row for each replicate, or one for all.
    """

    def __init__(self, starts: Floats, rates: Floats, slopes: Floats) -> None:
        lengths = np.diff(starts)
        gains = lengths * (rates[:, :-1] + slopes[:, :-1] * lengths / 2)
        before = np.concatenate((np.zeros((len(gains), 1)), gains.cumsum(axis=1)), axis=1)
        self._columns = starts, rates, slopes, before
        self._is_steady = bool((starts[:, -1] == 0).all() and rates[:, -1].all())

    def reaching(self, expected: Floats) -> Floats:
        """The first day by which each number of arrivals is expected; infinite if never."""
        _, rates, _, before = self._columns
        if self._is_steady:
            return expected / rates[:, -1:]
        # The margin keeps a patient who is due just as a piece ends from slipping into the next.
        passed = expected * (1 - 1e-12)
        if len(before) == 1:
            piece = np.searchsorted(before[0, 1:], passed)
        else:
            piece = np.arange(0, before.size, before.shape[1])[:, None] + sum(
                limit[:, None] < passed for limit in before.T[1:]
            )
        start, rate, slope, earlier = (each.ravel()[piece] for each in self._columns)
        left = expected - earlier
        # The root of rate * t + slope * t^2 / 2 = left, in the form that allows a slope of 0.
        divisor = rate + np.sqrt(rate * rate + 2 * slope * left)
        days = np.divide(2 * left, divisor, out=np.full(left.shape, np.inf), where=divisor > 0)
        arrivals: Floats = start + days
        return arrivals
