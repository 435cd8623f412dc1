"""Effects that vary by subgroup or over time since randomization, as a scenario spells them."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, Field, model_validator

from trialconduct import limits
from trialconduct.core.distributions import Effect
from trialconduct.core.errors import Key
from trialconduct.core.settings import Name, Number, OneOf, SettingError, Settings
from trialconduct.core.units import Duration


class _FromATime(Settings):
    """An effect that holds from some time after randomization until the next step."""

    start: Duration = Field(alias="from")
    """The time since the patient's randomization at which it begins."""

    @model_validator(mode="before")
    @classmethod
    def _is_a_step(cls, given: Any) -> Any:
        if isinstance(given, int | float | str):
            mend = (
                "write each as {from: 4 months, effect: 0.6}; or, to try several effects, list "
                "them under `what_if`"
            )
            raise SettingError("a list of effects is of steps in time", mend)
        return given


class _ByACovariate(Settings):
    """An effect for each level of a covariate."""

    by: Name
    """The covariate: a category, a 0/1 number, site or country."""

    @model_validator(mode="before")
    @classmethod
    def _is_meant(cls, given: Any) -> Any:
        if isinstance(given, dict) and not {"by", "levels"} & given.keys():
            mend = (
                "add a `type` (normal, lognormal, uniform or discrete) to draw it; or write "
                "{by: ..., levels: {...}}, or a list of steps, as in [{from: 0, effect: 0.7}]"
            )
            raise SettingError("it needs a `type`, or `by` and `levels`", mend)
        return given


_Step = TypeVar("_Step", bound=_FromATime)


def _in_order(steps: list[_Step]) -> list[_Step]:
    starts = [step.start for step in steps]
    if starts[0] or any(later <= earlier for earlier, later in pairwise(starts)):
        mend = "start with `from: 0`, and make each step later than the last"
        raise SettingError("the steps do not run in order from 0", mend)
    return steps


_LENGTH, _IN_ORDER = Field(min_length=1, max_length=limits.STEPS), AfterValidator(_in_order)


class StepOfALevel(_FromATime):
    """One level's effect, from some time after randomization until its next step."""

    effect: Number
    """The hazard ratio from then on."""


class LevelsOfAStep(_ByACovariate):
    """One step's effect for each level of a covariate."""

    levels: Annotated[dict[str, Number], Field(min_length=1)]
    """Each level's hazard ratio during the step."""
    others: Number | None = None
    """That of every level that is not listed."""


class EffectStep(_FromATime):
    """A hazard ratio, from some time after randomization until the next step."""

    effect: Annotated[Number | LevelsOfAStep, OneOf()]
    """The hazard ratio from then on: a number, or {by: ..., levels: {...}}."""


_OfALevel = Annotated[Number | Annotated[list[StepOfALevel], _LENGTH, _IN_ORDER], OneOf()]


class EffectBySubgroup(_ByACovariate):
    """An effect for each level of a covariate."""

    levels: Annotated[dict[str, _OfALevel], Field(min_length=1)]
    """Each level's effect, as in {positive: 0.6, negative: 0.9}: a number, or a list of steps."""
    others: _OfALevel | None = None
    """The effect for every level that is not listed."""


ByLevel = EffectBySubgroup | LevelsOfAStep
Varying = EffectBySubgroup | list[EffectStep]
WrittenEffect = Annotated[
    Effect | EffectBySubgroup | Annotated[list[EffectStep], _LENGTH, _IN_ORDER], OneOf()
]
Part = float | ByLevel | Sequence[EffectStep | StepOfALevel]
"""An effect that varies, or any effect within it."""


def parts_of(effect: Part, key: Key = ()) -> Iterator[tuple[Key, Part]]:
    """The effect and every effect within it, each with its key."""
    yield key, effect
    if isinstance(effect, ByLevel):
        levels: Mapping[str, Part] = effect.levels
        for name, own in levels.items():
            yield from parts_of(own, (*key, "levels", name))
        if effect.others is not None:
            yield from parts_of(effect.others, (*key, "others"))
    elif isinstance(effect, Sequence):
        for index, step in enumerate(effect):
            yield from parts_of(step.effect, (*key, index, "effect"))


def splits_of(effect: object) -> list[tuple[Key, ByLevel]]:
    """Each place at which an arm's effect goes by a covariate. Most effects have none."""
    parts = parts_of(effect) if isinstance(effect, EffectBySubgroup | list) else ()
    return [(key, part) for key, part in parts if isinstance(part, ByLevel)]
