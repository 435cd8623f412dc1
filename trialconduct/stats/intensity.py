"""When arrivals happen, given a rate that is piecewise linear in time."""

import numpy as np

from trialconduct.stats.arrays import Floats, Ints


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

    @property
    def before_last_piece(self) -> Floats:
        """The arrivals that are expected until the last piece starts, as a column."""
        return self._columns[3][:, -1:]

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
        divisor = rate + np.sqrt(np.maximum(rate * rate + 2 * slope * left, 0))
        days = np.divide(2 * left, divisor, out=np.full(left.shape, np.inf), where=divisor > 0)
        arrivals: Floats = start + days
        return arrivals


class SteppedIntensity(Intensity):
    """A rate that is flat from each of `starts` to the next, and the same in every replicate."""

    def __init__(self, starts: Floats, rates: Floats) -> None:
        super().__init__(starts[None], rates[None], np.zeros((1, len(rates))))
        self._starts, self._rates, self._before = starts, rates, self._columns[3][0]

    def rate_on(self, days: Floats) -> Floats:
        """The rate from each of these days on."""
        return self._rates[self._piece_of(days)]

    def expected_by(self, days: Floats) -> Floats:
        """The arrivals that are expected from day 0 to each of these days."""
        piece = self._piece_of(days)
        expected: Floats = self._before[piece] + self._rates[piece] * (days - self._starts[piece])
        return expected

    def changes_between(self, first: Floats, last: Floats) -> Floats:
        """For columns of days: each row's changes of rate between the two, padded with `last`."""
        lowest, highest = self._piece_of(first) + 1, self._piece_of(last)
        pieces = lowest + np.arange((highest - lowest).max() + 1)
        return np.where(pieces <= highest, self._starts.take(pieces, mode="clip"), last)

    def _piece_of(self, days: Floats) -> Ints:
        return np.searchsorted(self._starts, days, "right") - 1

    def between(self, first: float, last: float) -> "SteppedIntensity":
        """The same rate from one day until another, which may be infinite, and 0 outside."""
        starts = np.unique([*self._starts, *(day for day in (first, last) if 0 < day < np.inf)])
        return SteppedIntensity(starts, self.rate_on(starts) * (first <= starts) * (starts < last))
