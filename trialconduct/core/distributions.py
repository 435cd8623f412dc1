"""Distributions that a duration, a moment or an effect may be drawn from."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from trialconduct.core.dates import Dated, LaterMoment, Moment
from trialconduct.core.settings import (
    Number,
    OneOf,
    Positive,
    SettingError,
    Settings,
    Share,
    check_shares,
)
from trialconduct.core.streams import Streams
from trialconduct.core.units import Duration, Span, Ticks, tick_array, ticks
from trialconduct.stats.arrays import Floats
from trialconduct.stats.quantiles import category, exponential_quantile, gamma_quantile


class _Uniform(Settings):
    """Equally likely anywhere between two ends."""

    type: Literal["uniform"]
    min: float
    max: float

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.max < self.min:
            raise SettingError("`max` is below `min`", "swap them", "max")
        return self

    def quantile(self, u: Floats) -> Floats:
        """The value that each share `u` of the draws falls below."""
        return self.min + u * (self.max - self.min)


class UniformTime(_Uniform):
    """A duration equally likely anywhere between two ends."""

    min: Duration
    """The shortest."""
    max: Duration
    """The longest."""


class ExponentialTime(Settings):
    """A duration with a constant hazard of ending."""

    type: Literal["exponential"]
    mean: Span
    """The mean duration."""

    def quantile(self, u: Floats) -> Floats:
        """The value that each share `u` of the draws falls below."""
        return self.mean * exponential_quantile(u)


class _MeanAndSd(Settings):
    """A duration that is given by its mean and its spread."""

    mean: Span
    """The mean duration."""
    sd: Span
    """Its standard deviation."""


class GammaTime(_MeanAndSd):
    """A right-skewed duration."""

    type: Literal["gamma"]

    def quantile(self, u: Floats) -> Floats:
        """The value that each share `u` of the draws falls below."""
        return self.mean * gamma_quantile(u, self.sd / self.mean)


class LognormalTime(_MeanAndSd):
    """A duration with a long right tail."""

    type: Literal["lognormal"]

    def quantile(self, u: Floats) -> Floats:
        """The value that each share `u` of the draws falls below."""
        variance = math.log1p((self.sd / self.mean) ** 2)
        return self.mean * np.exp(math.sqrt(variance) * special.ndtri(u) - variance / 2)


class NormalTime(_MeanAndSd):
    """A normal duration. A draw below 0 counts as 0."""

    type: Literal["normal"]

    def quantile(self, u: Floats) -> Floats:
        """The value that each share `u` of the draws falls below."""
        return np.maximum(self.mean + self.sd * special.ndtri(u), 0)


Time = Annotated[
    Duration | UniformTime | ExponentialTime | GammaTime | LognormalTime | NormalTime, OneOf()
]


class UniformMoment(UniformTime):
    """A moment equally likely anywhere between two times or dates."""

    min: Moment
    """The earliest."""
    max: Moment
    """The latest."""


class ExponentialMoment(ExponentialTime):
    """A moment with a constant hazard of coming, from day 0 on."""

    mean: LaterMoment
    """The mean time or date."""


class GammaMoment(GammaTime):
    """A moment that is more often a little early, and sometimes very late."""

    mean: LaterMoment
    """The mean time or date."""


class LognormalMoment(LognormalTime):
    """A moment with a long tail of delays."""

    mean: LaterMoment
    """The mean time or date."""


class NormalMoment(NormalTime):
    """A normally distributed moment. A draw before day 0 counts as day 0."""

    mean: LaterMoment
    """The mean time or date."""


When = Annotated[
    Moment | UniformMoment | ExponentialMoment | GammaMoment | LognormalMoment | NormalMoment,
    OneOf(),
]


def median_days(time: Time) -> float:
    """A fixed time, or the median of a drawn one."""
    return float(time) if isinstance(time, float) else time.quantile(np.array([0.5])).item()


def latest_days(time: Time) -> float:
    """A fixed time, or one that 99 draws in 100 do not pass."""
    return float(time) if isinstance(time, float) else time.quantile(np.array([0.99])).item()


def is_dated(time: Time) -> bool:
    """Whether it is written with a date, and so cannot count from anything but day 0."""
    parts = [time] if isinstance(time, float) else [value for _, value in time]
    return any(isinstance(part, Dated) for part in parts)


def draw_beyond(
    time: Time, least: float | Floats, streams: Streams, purpose: str, size: int = 1
) -> Floats:
    """As `draw`, by replicate, given that a drawn time is known to be at least so long."""
    if isinstance(time, float) or not np.any(least > 0):
        return np.atleast_2d(draw(time, streams, purpose, size))
    shares = np.linspace(1e-9, 1 - 1e-4, 1000)
    passed = np.where(least > 0, np.interp(least, time.quantile(shares), shares), 0)
    return time.quantile(passed + (1 - passed) * np.atleast_2d(streams.first(purpose, size)))


def draw_ticks(time: Time, streams: Streams, purpose: str, chunk: int) -> int | Ticks:
    """A fixed duration, or one chunk of a drawn one."""
    if isinstance(time, float):
        return ticks(time)
    return tick_array(time.quantile(streams.uniform(purpose, chunk)))


class UniformEffect(_Uniform):
    """An effect equally likely anywhere between two ends."""

    min: Number
    """The lowest."""
    max: Number
    """The highest."""


class NormalEffect(Settings):
    """A normally distributed effect."""

    type: Literal["normal"]
    mean: Number
    """The mean effect."""
    sd: Positive
    """Its standard deviation between replicates."""

    def quantile(self, u: Floats) -> Floats:
        """The value that each share `u` of the draws falls below."""
        return self.mean + self.sd * special.ndtri(u)


class LognormalEffect(Settings):
    """A ratio whose logarithm is normally distributed."""

    type: Literal["lognormal"]
    median: Positive
    """The median ratio."""
    sd: Annotated[Number, Field(gt=0, le=5)]
    """The standard deviation of its logarithm."""

    def quantile(self, u: Floats) -> Floats:
        """The value that each share `u` of the draws falls below."""
        return self.median * np.exp(self.sd * special.ndtri(u))


class DiscreteEffect(Settings):
    """One of a few effects."""

    type: Literal["discrete"]
    values: Annotated[list[Number], Field(min_length=1)]
    """The possible effects."""
    p: list[Share] | None = None
    """The chance of each; equal if left out."""

    @model_validator(mode="after")
    def _a_chance_each(self) -> Self:
        if self.p is not None:
            if len(self.p) != len(self.values):
                raise SettingError("it is not as long as `values`", "give a chance for each", "p")
            check_shares(self.p, "p")
        return self

    def quantile(self, u: Floats) -> Floats:
        """The value that each share `u` of the draws falls below."""
        return np.array(self.values)[category(u, self.p or [1.0] * len(self.values))]


Effect = Annotated[
    Number | NormalEffect | LognormalEffect | UniformEffect | DiscreteEffect, OneOf()
]


def draw(value: Time | Effect, streams: Streams, purpose: str, size: int = 1) -> Floats:
    """Values that hold for a whole replicate, such as an effect or sites' opening days."""
    if isinstance(value, float):
        return np.full(size, value)
    return value.quantile(streams.first(purpose, size))
