"""Survival distributions, each as a cumulative hazard and its inverse."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy import special

from trialconduct.stats.arrays import Floats


class Lifetime(Protocol):
    def hazard_by(self, time: float) -> float:
        """The cumulative hazard."""

    def time_of(self, hazard: Floats) -> Floats:
        """When the cumulative hazard reaches each; infinite if it never does."""


def _power(base: float, exponent: float) -> float:
    try:
        return math.pow(base, exponent)
    except OverflowError:
        return math.inf


class Weibull(NamedTuple):
    shape: float
    scale: float

    def hazard_by(self, time: float) -> float:
        return _power(time / self.scale, self.shape)

    def time_of(self, hazard: Floats) -> Floats:
        return self.scale * (hazard if self.shape == 1 else hazard ** (1 / self.shape))


class Gamma(NamedTuple):
    shape: float
    scale: float

    def hazard_by(self, time: float) -> float:
        return -math.log(max(special.gammaincc(self.shape, time / self.scale), 1e-300))

    def time_of(self, hazard: Floats) -> Floats:
        return np.asarray(
            self.scale * special.gammainccinv(self.shape, np.exp(-hazard)), np.float64
        )


class LogLogistic(NamedTuple):
    shape: float
    scale: float

    def hazard_by(self, time: float) -> float:
        return math.log1p(_power(time / self.scale, self.shape))

    def time_of(self, hazard: Floats) -> Floats:
        times: Floats = self.scale * np.expm1(np.minimum(hazard, 700)) ** (1 / self.shape)
        return times


class Piecewise:
    """A constant hazard from each start. The first start is 0."""

    def __init__(self, starts: Sequence[float], rates: Sequence[float]) -> None:
        self._starts, self._rates = starts, rates
        spans = zip(pairwise(starts), rates, strict=False)
        self._before = list(accumulate(((b - a) * rate for (a, b), rate in spans), initial=0.0))

    def hazard_by(self, time: float) -> float:
        piece = bisect_right(self._starts, time) - 1
        return self._before[piece] + (time - self._starts[piece]) * self._rates[piece]

    def time_of(self, hazard: Floats) -> Floats:
        piece = np.searchsorted(self._before, hazard, "right") - 1
        start, rate, before = np.array([self._starts, self._rates, self._before])[:, piece]
        return np.where(rate > 0, start + (hazard - before) / rate, np.inf)


class WithCure(NamedTuple):
    """S(t) = cured + (1 - cured) * the others' S(t)."""

    cured: float
    others: Lifetime

    def hazard_by(self, time: float) -> float:
        return -math.log1p((1 - self.cured) * math.expm1(-self.others.hazard_by(time)))

    def time_of(self, hazard: Floats) -> Floats:
        failed = -np.expm1(-hazard) / (1 - self.cured)
        return np.where(failed < 1, self.others.time_of(-np.log1p(-failed)), np.inf)


def event_hazards(time: Floats, event: NDArray[np.bool_]) -> tuple[Floats, Floats]:
    """Each event time, and the share of those at risk who fail then, the just censored included."""
    times, events = np.unique(time[event], return_counts=True)
    return times, events / (len(time) - np.searchsorted(np.sort(time), times))


class KaplanMeier:
    """The product-limit estimate."""

    def __init__(self, time: Floats, event: NDArray[np.bool_]) -> None:
        self.times, hazards = event_hazards(time, event)
        self._curve = np.concatenate(([1.0], np.cumprod(1 - hazards)))
        with np.errstate(divide="ignore"):
            self._hazards = -np.log(self._curve)
        self._ends = np.append(self.times, np.inf)

    def at(self, time: Floats) -> Floats:
        return self._curve[np.searchsorted(self.times, time, side="right")]

    def just_before(self, time: Floats) -> Floats:
        return self._curve[np.searchsorted(self.times, time)]

    def hazard_by(self, time: float) -> float:
        return float(self._hazards[bisect_right(self.times, time)])

    def time_of(self, hazard: Floats) -> Floats:
        return self._ends[np.searchsorted(self._hazards[1:], hazard)]
