"""When arrivals happen, given a rate that is piecewise linear in time."""

from typing import Literal

import numpy as np

from trialconduct.stats.arrays import Floats, Ints

JUST_UNDER = 1 - 1e-12
"""Keeps a patient who is due just as a piece ends from slipping into the next."""
_EARLY_PIECES = 31


class Intensity:
    """An arrival rate, in patients a day, that is linear in each piece of the calendar.

    From each of `starts` the rate is `rates`, changing by `slopes` a day, and the last piece is
    flat. Each array has a row for each of several such rates.
    """

    def __init__(self, starts: Floats, rates: Floats, slopes: Floats) -> None:
        self._columns = starts, rates, slopes, _expected_before(starts, rates, slopes)

    @property
    def before_last_piece(self) -> Floats:
        """For each row, the arrivals that are expected until the last piece starts."""
        return self._columns[3][:, -1]

    def reaching(self, expected: Floats, rows: Ints) -> Floats:
        """The first day by which each number is expected, in its own row; infinite if never."""
        before = self._columns[3]
        piece, passed = rows * before.shape[1], expected * JUST_UNDER
        for limit in before.T[1:]:
            piece += limit[rows] < passed
        start, rate, slope, earlier = (each.take(piece) for each in self._columns)
        left = expected - earlier
        # The root of rate * t + slope * t^2 / 2 = left, in the form that allows a slope of 0.
        divisor = rate + np.sqrt(np.maximum(rate * rate + 2 * slope * left, 0))
        days = np.divide(2 * left, divisor, out=np.full(left.shape, np.inf), where=divisor > 0)
        arrivals: Floats = start + days
        return arrivals


def _expected_before(starts: Floats, rates: Floats, slopes: Floats) -> Floats:
    lengths = np.diff(starts)
    gains = lengths * (rates[:, :-1] + slopes[:, :-1] * lengths / 2)
    return np.concatenate((np.zeros((len(gains), 1)), gains.cumsum(axis=1)), axis=1)


def _search(limits: Floats, values: Floats, side: Literal["left", "right"]) -> Ints:
    """As `searchsorted`. Seasons make thousands of pieces, but a trial lies in the first few."""
    places = np.asarray(np.searchsorted(limits[:_EARLY_PIECES], values, side))
    if len(limits) > _EARLY_PIECES and (is_later := places == _EARLY_PIECES).any():
        places[is_later] = np.searchsorted(limits, np.asarray(values)[is_later], side)
    return places


class SteppedIntensity:
    """A rate that is flat from each of `starts` to the next, and the same in every replicate."""

    def __init__(self, starts: Floats, rates: Floats) -> None:
        self._starts, self._rates = starts, rates
        self._before = _expected_before(starts[None], rates[None], np.zeros((1, len(rates))))[0]

    def reaching(self, expected: Floats) -> Floats:
        """The first day by which each number of arrivals is expected; infinite if never."""
        if self._starts[-1] == 0 and self._rates[-1]:
            steady: Floats = expected / self._rates[-1]
            return steady
        piece = _search(self._before[1:], expected * JUST_UNDER, "left")
        left, rate = expected - self._before.take(piece), self._rates.take(piece)
        days = np.divide(left, rate, out=np.full(left.shape, np.inf), where=rate > 0)
        arrivals: Floats = self._starts.take(piece) + days
        return arrivals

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
        return _search(self._starts, days, "right") - 1

    def between(self, first: float, last: float) -> "SteppedIntensity":
        """The same rate from one day until another, which may be infinite, and 0 outside."""
        starts = np.unique([*self._starts, *(day for day in (first, last) if 0 < day < np.inf)])
        return SteppedIntensity(starts, self.rate_on(starts) * (first <= starts) * (starts < last))
