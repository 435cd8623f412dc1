"""Change over calendar time, in the outcome or in the patient mix."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from trialconduct.core.dates import LaterMoment, Moment
from trialconduct.core.settings import LISTED, Number, OneOf, Settings
from trialconduct.core.units import NO_TIME, Span, read_span
from trialconduct.stats.arrays import Floats


class LinearDrift(Settings):
    """A steady change from day 0."""

    type: Literal["linear"]
    change: Number
    """How much it changes..."""
    per: Span
    """...in this time."""

    def on(self, day: Floats) -> Floats:
        """The shift on each day: 0 on day 0, and growing without limit."""
        return self.change * day / self.per


class StepDrift(Settings):
    """A sudden, lasting change."""

    type: Literal["step"]
    at: Moment
    """The first instant of the new level."""
    change: Number
    """How much it changes."""

    def on(self, day: Floats) -> Floats:
        """The shift on each day: 0 before `at`, and `change` from then on."""
        return np.where(day >= self.at - 1e-9, self.change, 0.0)


class SeasonalDrift(Settings):
    """A wave around 0."""

    type: Literal["seasonal"]
    amplitude: Number
    """Its height at a peak."""
    period: Span = Field(default=read_span("1 year"))
    """From one peak to the next."""
    peak: Moment = NO_TIME
    """When a peak falls."""

    def on(self, day: Floats) -> Floats:
        """The shift on each day: a cosine that is `amplitude` at each peak."""
        return self.amplitude * np.cos(2 * math.pi * (day - self.peak) / self.period)


class InvertedUDrift(Settings):
    """A steady rise from day 0, then a fall at the same pace back to 0."""

    type: Literal["inverted_u"]
    change: Number
    """Its height at the peak."""
    peak: LaterMoment
    """When it turns."""

    def on(self, day: Floats) -> Floats:
        """The shift on each day: `change` at the peak, and 0 from twice that time on."""
        return self.change * np.maximum(1 - abs(day / self.peak - 1), 0.0)


Drift = Annotated[LinearDrift | StepDrift | SeasonalDrift | InvertedUDrift, OneOf()]
Drifts = Annotated[list[Drift], LISTED]


def drift_on(drifts: Sequence[Drift], day: Any) -> Any:
    """The drifts' total shift on one day, or on each of an array of days; 0 if there are none."""
    return sum([drift.on(day) for drift in drifts])
