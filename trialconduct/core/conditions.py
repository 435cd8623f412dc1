"""Conditions on a covariate, which say who is eligible for an arm or counts toward a look."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from trialconduct.core.settings import LISTED, Name, Number, OneOf, SettingError, Settings

Names = Annotated[list[Name], Field(min_length=1)]


class Rule(Settings):
    """What one covariate must be. All that is given must hold."""

    below: Number | None = None
    """Less than this."""
    at_most: Number | None = None
    """This or less."""
    above: Number | None = None
    """More than this."""
    at_least: Number | None = None
    """This or more."""
    one_of: Annotated[Names, LISTED] | None = None
    """One of these levels or values. A bare value or list is short for this."""
    none_of: Annotated[Names, LISTED] | None = None
    """None of these levels or values."""

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if all(value is None for _, value in self):
            raise SettingError("it has no condition", "write one such as {below: 65}")
        return self

    def limits(self) -> tuple[float, float]:
        """The lowest and highest values that pass."""
        above = None if self.above is None else math.nextafter(self.above, math.inf)
        below = None if self.below is None else math.nextafter(self.below, -math.inf)
        lows, highs = (self.at_least, above), (self.at_most, below)
        return (
            max((low for low in lows if low is not None), default=-math.inf),
            min((high for high in highs if high is not None), default=math.inf),
        )


RuleSettings = Annotated[Rule | Names | Name, OneOf()]


def as_rule(given: RuleSettings) -> Rule:
    """A condition in full, where a bare value or list is short for `one_of`."""
    return given if isinstance(given, Rule) else Rule.model_validate({"one_of": given})
