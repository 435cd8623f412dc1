"""When a monitor looks, as the scenario spells it."""

import math
from itertools import pairwise
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import (
    AfterValidator,
    Field,
    PlainValidator,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)

from trialconduct import limits
from trialconduct.core.dates import LaterMoment, is_meant_as_date, read_moment, start_in
from trialconduct.core.settings import CHOICE, Count, OneOf, Positive, SettingError, Settings
from trialconduct.core.units import CountOrDuration, Quantity, read_count_or_duration
from trialconduct.stats.kernels import inlined


def _after_the_start(moment: int | Quantity) -> int | Quantity:
    if moment < 1e-4:
        raise SettingError("it must be more than 0", "write a number of outcomes, or a duration")
    return moment


def _count_or_moment(value: object, info: ValidationInfo) -> int | Quantity:
    if is_meant_as_date(value) and not str(value).isdecimal():
        return _after_the_start(read_moment(value, start_in(info)))
    return _after_the_start(read_count_or_duration(value))


Step = Annotated[CountOrDuration, AfterValidator(_after_the_start)]
CountOrMoment = Annotated[
    int | Quantity,
    PlainValidator(_count_or_moment),
    WithJsonSchema({"type": ["integer", "string"], "examples": [100, "6 months", "2027-03-01"]}),
]


class IntervalWidth(Settings):
    """A first look that waits until the interval is this narrow, or is expected to be."""

    interval_width: Positive
    """From the interval's lower end to its upper end; for a ratio, on the log scale."""
    sd: Positive | None = None
    """The assumed sd. Left out: the outcome's, less what the analysis adjusts away."""
    observed: bool = False
    """Whether to wait for the trial's own interval to be this narrow, not the expected one."""
    at_least: Count = 1
    """The fewest outcomes that end the wait, however narrow the interval."""

    @model_validator(mode="after")
    def _assumed_or_observed(self) -> Self:
        if self.observed:
            self.refuse_beside("observed", "sd", why="the data then give the width")
        return self


class CountAndDate(Settings):
    """A look at whichever comes first, or last, of a count and a moment."""

    count: Count
    """Outcomes, or events."""
    date: LaterMoment
    """A time from day 0, or a date."""
    whichever: Annotated[Literal["first", "last"], CHOICE] = "first"
    """first or last."""


class RepeatingLooks(Settings):
    """Looks that recur until the trial ends."""

    first: Annotated[CountOrMoment | IntervalWidth, OneOf()] | None = None
    """The first look: outcomes, a time, a date or an interval width. Left out: `every`."""
    every: Step | None = None
    """Outcomes or time between looks. Left out: there is only the first look."""

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if self.first is None and self.every is None:
            raise SettingError("it names no look", "write {first: 50, every: 25}, or a list")
        return self


Listed = Annotated[CountOrMoment | CountAndDate, OneOf()]


def _in_order(looks: list[Listed]) -> list[Listed]:
    moments = [
        (index, moment)
        for index, look in enumerate(looks)
        for moment in ((look.count, look.date) if isinstance(look, CountAndDate) else (look,))
    ]
    for kind in (int, Quantity):
        alike = [(index, each) for index, each in moments if isinstance(each, kind)]
        for (_, earlier), (index, later) in pairwise(alike):
            if later <= earlier:
                what = f"the look at {later} does not come after the one at {earlier}"
                raise SettingError(what, "list the looks in order, each once", index)
    return looks


ListedLooks = Annotated[
    list[Listed], Field(min_length=1, max_length=limits.LISTED_LOOKS), AfterValidator(_in_order)
]
Looks = Annotated[ListedLooks | RepeatingLooks, OneOf()]


def observed_wait(looks: Looks) -> IntervalWidth | None:
    """The width that the trial's own interval must fall to before the first look, if any."""
    first = looks.first if isinstance(looks, RepeatingLooks) else None
    return first if isinstance(first, IntervalWidth) and first.observed else None


class FinalLook(NamedTuple):
    """The look that is a trial's planned end: that of this stage, or with this many outcomes."""

    stage: float = math.inf
    outcomes: float = math.inf


@inlined
def is_final_look(final: FinalLook, stage: int, outcomes: int) -> bool:
    """Whether a look of this stage, with this many outcomes, is the final one."""
    return stage >= final.stage or outcomes >= final.outcomes
