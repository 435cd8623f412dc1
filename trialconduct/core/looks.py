"""When a monitor looks, as the scenario spells it."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Any, NamedTuple, Self

from pydantic import (
    AfterValidator,
    Discriminator,
    Field,
    PlainValidator,
    Tag,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)

from trialconduct import limits
from trialconduct.core.dates import is_meant_as_date, read_moment, start_in
from trialconduct.core.look_rules import AfterPatients, RuledLook, is_never_sooner
from trialconduct.core.settings import Count, OneOf, Positive, SettingError, Settings
from trialconduct.core.units import CountOrDuration, Quantity, read_count_or_duration
from trialconduct.stats.kernels import inlined

_LIST_IN_ORDER = "list the looks in order, each once"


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


def _at_its_plainest(look: RuledLook) -> "RuledLook | int | Quantity":
    """{count: 100} is the look 100, and {date: 1 year} the look 1 year."""
    is_plain = look.is_count_and_date and len(look.causes()) == 1
    return (look.count or look.date or look) if is_plain else look


def _is_ruled(given: object) -> bool:
    return isinstance(given, dict) and not given.keys().isdisjoint(RuledLook.keys())


_Ruled = Annotated[RuledLook, AfterValidator(_at_its_plainest)]
# The tags are those of `OneOf`, which cannot tell two kinds of mapping apart.
First = Annotated[
    Annotated[CountOrMoment | IntervalWidth, OneOf(), Tag("<one>")]
    | Annotated[_Ruled, Tag("<mapping>")],
    Discriminator(lambda given: "<mapping>" if _is_ruled(given) else "<one>"),
]


class RepeatingLooks(Settings):
    """Looks that recur until the trial ends."""

    first: First | None = None
    """The first look: outcomes, a time, a date, a rule or an interval width. Left out: `every`."""
    every: Step | None = None
    """Outcomes or time between looks. Left out: there is only the first look."""

    @model_validator(mode="before")
    @classmethod
    def _is_no_single_look(cls, given: Any) -> Any:
        if _is_ruled(given):
            mend = "put the look in a list, as in [{count: 50, ...}], or under `first`"
            raise SettingError("it has the keys of one look", mend)
        return given

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if self.first is None and self.every is None:
            raise SettingError("it names no look", "write {first: 50, every: 25}, or a list")
        first = self.first
        counts_others = isinstance(first, RuledLook) and (
            first.where or first.over or first.outcome
        )
        if counts_others and isinstance(self.every, int):
            what = "it would count other outcomes than the first look does"
            raise SettingError(what, "list the looks, or write a time", "every")
        return self


Listed = Annotated[CountOrMoment | _Ruled, OneOf()]


def _marks(look: Listed) -> Iterator[tuple[str, float]]:
    """The numbers that must rise from look to look, each with what it is a number of."""
    if not isinstance(look, RuledLook):
        yield "outcomes" if isinstance(look, int) else "days", look
        return
    if look.count:
        yield (
            f"{look.outcome or 'outcomes'} {look.where or ''}{look.over or ''}".strip(),
            look.count,
        )
    if look.date:
        yield "days", look.date


def _in_order(looks: list[Listed]) -> list[Listed]:
    latest: dict[str, tuple[Listed, float]] = {}
    for index, look in enumerate(looks):
        for kind, later in _marks(look):
            before, earlier = latest.get(kind, (look, 0))
            limits_part_them = getattr(look, "not_before", None) or getattr(
                before, "not_after", None
            )
            if later < earlier or (later == earlier and not limits_part_them):
                what = f"the look at {later} does not come after the one at {earlier}"
                raise SettingError(what, _LIST_IN_ORDER, index)
            latest[kind] = look, later
    for index, pair in enumerate(pairwise(map(_time_alone, looks)), 1):
        if pair[0] is not None and pair[1] is not None and is_never_sooner(pair[0], pair[1]):
            raise SettingError("it does not come after the look before it", _LIST_IN_ORDER, index)
    return looks


def _time_alone(look: Listed) -> Quantity | AfterPatients | None:
    """The look, if it goes by one time and nothing else."""
    if not isinstance(look, RuledLook):
        return None if isinstance(look, int) else look
    return (
        None if look.count or look.date or look.over or look.not_before or look.not_after else look
    )


ListedLooks = Annotated[
    list[Listed], Field(min_length=1, max_length=limits.LISTED_LOOKS), AfterValidator(_in_order)
]
Looks = Annotated[ListedLooks | RepeatingLooks, OneOf()]


def listed_looks(looks: Looks) -> list[tuple[tuple[str | int, ...], Listed | IntervalWidth]]:
    """The looks of a list, or the first of those that recur, each with its key under `looks`."""
    if isinstance(looks, list):
        return [((place,), look) for place, look in enumerate(looks)]
    first = looks.first or looks.every
    assert first is not None
    return [(("first" if looks.first else "every",), first)]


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
