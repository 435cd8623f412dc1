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
    """A distribution of the time to an event, which can be drawn from by inverting its hazard."""

    def hazard_by(self, time: float) -> float:
        """The cumulative hazard at this time, which is -log S(time)."""

    def time_of(self, hazard: Floats) -> Floats:
        """The time at which the cumulative hazard reaches each value; infinite if it never does."""


def _power(base: float, exponent: float) -> float:
    try:
        return math.pow(base, exponent)
    except OverflowError:
        return math.inf


class Weibull(NamedTuple):
    """S(t) = exp(-(t / scale)^shape). A shape of 1 is the exponential distribution."""

    shape: float
    scale: float

    def hazard_by(self, time: float) -> float:
        """The cumulative hazard (time / scale)^shape; infinite where that overflows."""
        return _power(time / self.scale, self.shape)

    def time_of(self, hazard: Floats) -> Floats:
        """The time scale * hazard^(1 / shape), for each cumulative hazard."""
        return self.scale * (hazard if self.shape == 1 else hazard ** (1 / self.shape))


class Gamma(NamedTuple):
    """The gamma distribution whose mean is shape * scale."""

    shape: float
    scale: float

    def hazard_by(self, time: float) -> float:
        """The cumulative hazard, which levels off near 691 where survival would underflow."""
        return -math.log(max(special.gammaincc(self.shape, time / self.scale), 1e-300))

    def time_of(self, hazard: Floats) -> Floats:
        """The time at which survival has fallen to exp(-hazard), for each cumulative hazard."""
        return np.asarray(
            self.scale * special.gammainccinv(self.shape, np.exp(-hazard)), np.float64
        )


class LogLogistic(NamedTuple):
    """S(t) = 1 / (1 + (t / scale)^shape). The scale is the median."""

    shape: float
    scale: float

    def hazard_by(self, time: float) -> float:
        """The cumulative hazard log(1 + (time / scale)^shape); infinite if the power overflows."""
        return math.log1p(_power(time / self.scale, self.shape))

    def time_of(self, hazard: Floats) -> Floats:
        """The time of each cumulative hazard. One above 700 counts as 700, against overflow."""
        times: Floats = self.scale * np.expm1(np.minimum(hazard, 700)) ** (1 / self.shape)
        return times


class Piecewise:
    """A constant hazard from each start. The first start is 0."""

    def __init__(self, starts: Sequence[float], rates: Sequence[float]) -> None:
        self._starts, self._rates = starts, rates
        spans = zip(pairwise(starts), rates, strict=False)
        gains = ((end - start) * rate for (start, end), rate in spans)
        self._hazard_at_starts = list(accumulate(gains, initial=0.0))

    def hazard_by(self, time: float) -> float:
        """The cumulative hazard: all of each earlier piece, and the present one's so far."""
        piece = bisect_right(self._starts, time) - 1
        return self._hazard_at_starts[piece] + (time - self._starts[piece]) * self._rates[piece]

    def time_of(self, hazard: Floats) -> Floats:
        """The time of each cumulative hazard; infinite if a last rate of 0 never reaches it."""
        piece = np.searchsorted(self._hazard_at_starts, hazard, "right") - 1
        start, rate, before = np.array([self._starts, self._rates, self._hazard_at_starts])[
            :, piece
        ]
        return np.where(rate > 0, start + (hazard - before) / rate, np.inf)


class WithCure(NamedTuple):
    """A mixture in which a share never fails: S(t) = cured + (1 - cured) * the others' S(t)."""

    cured: float
    others: Lifetime

    def hazard_by(self, time: float) -> float:
        """The whole population's cumulative hazard, which levels off at -log(cured)."""
        return -math.log1p((1 - self.cured) * math.expm1(-self.others.hazard_by(time)))

    def time_of(self, hazard: Floats) -> Floats:
        """The time of each cumulative hazard; infinite from -log(cured) on."""
        failed = -np.expm1(-hazard) / (1 - self.cured)
        return np.where(failed < 1, self.others.time_of(-np.log1p(-failed)), np.inf)


def event_hazards(time: Floats, event: NDArray[np.bool_]) -> tuple[Floats, Floats]:
    """Each event time, and the share of those at risk who fail then, the just censored included."""
    times, events = np.unique(time[event], return_counts=True)
    return times, events / (len(time) - np.searchsorted(np.sort(time), times))


def survival_at(time: Floats, event: NDArray[np.bool_], landmark: float) -> tuple[float, float]:
    """The Kaplan-Meier estimate, and how many fully followed patients would be as precise.

    That number comes from Greenwood's variance (Cutler and Ederer 1958), as if one more patient
    failed at the landmark. Otherwise a thin tail that happens to have no event would pass for
    precise. It is 0 while nobody has been followed that long, unless everyone has had the event.
    """
    reached = int((time >= landmark).sum())
    if not reached:
        return 0.0, float(len(time) if event.all() else 0)
    times, hazards = event_hazards(time, event & (time <= landmark))
    survival = float(np.prod(1 - hazards))
    left = reached - int((event & (time == landmark)).sum())
    if left < 2:
        return survival, left / survival if survival else float(event.sum())
    at_risk = len(time) - np.searchsorted(np.sort(time), times)
    greenwood = float((hazards / (1 - hazards) / at_risk).sum()) + 1 / (left * (left - 1))
    lower = survival * (1 - 1 / left)
    return survival, (1 - lower) / lower / greenwood


class KaplanMeier:
    """The product-limit estimate of survival, which also serves as a `Lifetime`."""

    def __init__(self, time: Floats, event: NDArray[np.bool_]) -> None:
        self.times, hazards = event_hazards(time, event)
        self._curve = np.concatenate(([1.0], np.cumprod(1 - hazards)))
        with np.errstate(divide="ignore"):
            self._hazards = -np.log(self._curve)
        self._ends = np.append(self.times, np.inf)

    def at(self, time: Floats) -> Floats:
        """The survival at each time, counting the events at that very time."""
        return self._curve[np.searchsorted(self.times, time, side="right")]

    def just_before(self, time: Floats) -> Floats:
        """The survival at each time, leaving out the events at that very time."""
        return self._curve[np.searchsorted(self.times, time)]

    def hazard_by(self, time: float) -> float:
        """Minus the log of the survival at this time; infinite once the curve is at 0."""
        return float(self._hazards[bisect_right(self.times, time)])

    def time_of(self, hazard: Floats) -> Floats:
        """The first event time that reaches each cumulative hazard; infinite if none does."""
        return self._ends[np.searchsorted(self._hazards[1:], hazard)]
