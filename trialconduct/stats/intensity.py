"""When arrivals happen, given a rate that is piecewise linear in time."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


class Intensity:
    """From each of `starts` the rate is `rates`, changing by `slopes` a day. The last is flat."""

    def __init__(self, starts: Floats, rates: Floats, slopes: Floats) -> None:
        self._starts, self._rates, self._slopes = starts, rates, slopes
        lengths = np.diff(starts)
        gains = lengths * (rates[:-1] + slopes[:-1] * lengths / 2)
        self._before = np.concatenate(([0.0], np.cumsum(gains)))

    def reaching(self, expected: Floats) -> Floats:
        """The first day by which each number of arrivals is expected; infinite if never."""
        # The margin keeps a patient who is due just as a piece ends from slipping into the next.
        piece = np.maximum(np.searchsorted(self._before, expected * (1 - 1e-12)) - 1, 0)
        left, rate = expected - self._before[piece], self._rates[piece]
        # The root of rate * t + slope * t^2 / 2 = left, in the form that allows a slope of 0.
        divisor = rate + np.sqrt(rate * rate + 2 * self._slopes[piece] * left)
        days = np.divide(2 * left, divisor, out=np.full(left.shape, np.inf), where=divisor > 0)
        arrivals: Floats = self._starts[piece] + days
        return arrivals
