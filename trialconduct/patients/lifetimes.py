"""The distribution of the time to an event on control, as a scenario spells it."""

import math
from itertools import pairwise
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from trialconduct.core.settings import Number, OneOf, SettingError, Settings
from trialconduct.core.units import Duration, Rate, Span
from trialconduct.stats.lifetimes import Gamma, Lifetime, LogLogistic, Piecewise, Weibull

_HAZARD_AT_MEDIAN = math.log(2)


class Scaled(Settings):
    """A distribution whose scale is given, or else follows from the outcome's median."""

    family: ClassVar[type[Weibull | Gamma | LogLogistic]] = Weibull
    scale: Span | None = None
    """The scale. Or give the outcome's `median` in its place."""

    def lifetime(self, median: float | None) -> Lifetime:
        """The distribution in days, with its own `scale` or else the one that has this median."""
        shape = getattr(self, "shape", 1.0)
        scale: float | None = self.scale
        if not scale:
            median_at_scale_1 = self.family(shape, 1).time_of(np.array(_HAZARD_AT_MEDIAN)).item()
            scale = (median or 0) / median_at_scale_1
        return self.family(shape, float(scale))


class Shaped(Scaled):
    """A distribution with a shape as well as a scale."""

    shape: Annotated[Number, Field(ge=0.05, le=100)]
    """The shape."""


class ExponentialLifetime(Scaled):
    """A constant hazard. The scale is the mean."""

    type: Literal["exponential"]


class WeibullLifetime(Shaped):
    """S(t) = exp(-(t / scale)^shape)."""

    type: Literal["weibull"]


class GammaLifetime(Shaped):
    """The mean is shape x scale."""

    family = Gamma
    type: Literal["gamma"]


class LogLogisticLifetime(Shaped):
    """S(t) = 1 / (1 + (t / scale)^shape). The scale is the median."""

    family = LogLogistic
    type: Literal["log_logistic"]


class Piece(Settings):
    """A constant hazard, from some time after randomization until the next piece."""

    start: Duration = Field(alias="from")
    """When it begins."""
    hazard: Rate | None = None
    """Events a patient, such as 0.05/month."""
    median: Span | None = None
    """In place of `hazard`: the median that it would give."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        self.require_one_of("hazard", "median")
        return self


class PiecewiseLifetime(Settings):
    """A hazard that changes in steps."""

    type: Literal["piecewise_exponential"]
    pieces: Annotated[list[Piece], Field(min_length=1)]
    """In order, as in [{from: 0, hazard: 0.1/month}, {from: 6 months, median: 2 years}]."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        starts = [piece.start for piece in self.pieces]
        if starts[0] or any(later <= earlier for earlier, later in pairwise(starts)):
            raise SettingError("they do not run in order from 0", "start with `from: 0`", "pieces")
        if not any(piece.hazard or piece.median for piece in self.pieces):
            raise SettingError("the hazard is always 0", "give one above 0", "pieces")
        return self

    def lifetime(self, median: float | None) -> Lifetime:
        """The distribution in days. The pieces fix it, so `median` plays no part."""
        rates = [
            _HAZARD_AT_MEDIAN / piece.median if piece.median else (piece.hazard or 0.0)
            for piece in self.pieces
        ]
        return Piecewise([float(piece.start) for piece in self.pieces], rates)


LifetimeSettings = Annotated[
    ExponentialLifetime | WeibullLifetime | GammaLifetime | LogLogisticLifetime | PiecewiseLifetime,
    OneOf(),
]
