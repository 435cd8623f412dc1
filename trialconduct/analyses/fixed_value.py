"""`analysis.against`: the fixed value that a trial of one arm is compared with."""

from typing import Annotated, Self

from pydantic import BeforeValidator, model_validator

from trialconduct.core.settings import Chance, Number, OneOf, SettingError, Settings
from trialconduct.core.units import Span
from trialconduct.tables.numbers import read_number


class FixedSurvival(Settings):
    """A fixed median, or a fixed share who are free of the event at a landmark time."""

    median: Span | None = None
    """Tested by the one-sample log-rank test."""
    survival: Chance | None = None
    """With `at`: tested by the Kaplan-Meier estimate at that time."""
    at: Span | None = None
    """The landmark, as a time from randomization."""

    @model_validator(mode="after")
    def _median_or_landmark(self) -> Self:
        self.require_one_of("median", "survival")
        if self.median:
            self.refuse_beside("median", "at", why="the median is the time")
        elif self.at is None:
            raise SettingError("it needs the time of that survival", "add, say, `at: 1 year`", "at")
        return self

    @property
    def point(self) -> tuple[float, float]:
        """The days, and the survival then."""
        return self.median or self.at or 0.0, self.survival or 0.5

    def __str__(self) -> str:
        if self.median:
            return f"a fixed median of {self.median}"
        return f"a fixed survival of {100 * self.point[1]:g}% at {self.at}"


def _duration_as_median(value: object) -> object:
    is_duration = isinstance(value, str) and value[:1].isdigit() and read_number(value) is None
    return {"median": value} if is_duration else value


FixedValue = Annotated[
    Annotated[Number | FixedSurvival, OneOf()], BeforeValidator(_duration_as_median)
]
