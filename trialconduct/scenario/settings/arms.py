"""The `arms` section."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from trialconduct import limits
from trialconduct.core.distributions import Time, When
from trialconduct.core.roots import OR_ROOT
from trialconduct.core.settings import (
    Count,
    Name,
    Number,
    OneOf,
    Positive,
    SettingError,
    Settings,
    ShareBelowOne,
)
from trialconduct.core.units import NO_TIME
from trialconduct.patients.effects import WrittenEffect
from trialconduct.patients.eligibility import Eligible
from trialconduct.patients.survival import DropoutOverTime
from trialconduct.scenario.settings.sites import Cap
from trialconduct.tables.text import fold

PLATFORM_KEYS = ("opens", "closes", "max_patients", "eligible")
OUTCOME_KEYS = ("dropout", "sd")


class OpensAfter(Settings):
    """An opening that waits for something in the trial."""

    after_patients: Count | None = None
    """Once this many have been randomized, over all arms."""
    after_experimental_patients: Count | None = None
    """Once this many have been randomized to arms other than the control."""
    after_closing: Name | None = None
    """Once this other arm has closed."""
    delay: Time = NO_TIME
    """And then this long, fixed or drawn."""

    @model_validator(mode="after")
    def _one_cause(self) -> Self:
        self.require_one_of("after_patients", "after_experimental_patients", "after_closing")
        return self


class ArmSettings(Settings):
    """One arm. The control has no effect, and is open whenever another arm is."""

    effect: WrittenEffect | None = None
    """Its true effect, on the outcome's scale: fixed; drawn once a replicate; by subgroup, as in
    {by: sex, levels: {f: 0.6, m: 0.9}}; or for survival in steps, as in [{from: 0, effect: 1},
    {from: 4 months, effect: 0.6}]. Left out: none.
    """
    effects: dict[Name, WrittenEffect] | None = None
    """With `outcomes`: its effect on each, written as `effect` is, as in {pfs: 0.7, os: 0.8}."""
    dropout: Annotated[ShareBelowOne | DropoutOverTime, OneOf()] | None = None
    """This arm's own, in place of `outcome.dropout` and written as that is."""
    sd: Positive | None = None
    """This arm's own, in place of a continuous outcome's `sd`."""
    weight: Annotated[Number, Field(ge=0.001, le=1000), OR_ROOT] = 1.0
    """Its part in the allocation ratio. It need not be whole: 1.732, or sqrt(3)."""
    opens: Annotated[When | OpensAfter, OneOf()] = NO_TIME
    """A time or date, fixed or drawn; or {after_patients: 200}, or {after_closing: other arm}."""
    closes: When | None = None
    """A time or date, fixed or drawn, from which it takes nobody."""
    max_patients: Cap = None
    """It closes when this many are on it."""
    eligible: Eligible = 1.0
    """A chance, drawn for each patient and arm; or rules, as in {age: {below: 65}, sex: [f]}."""

    def outcome_keys(self) -> list[str]:
        """The outcome's settings that it has a value of its own for."""
        return [key for key in OUTCOME_KEYS if getattr(self, key) is not None]

    def platform_keys(self) -> list[str]:
        """The settings in which it differs from an arm that is open to everyone throughout."""
        fields = type(self).model_fields
        return [key for key in PLATFORM_KEYS if getattr(self, key) != fields[key].default]


def check_names(arms: dict[str, ArmSettings]) -> dict[str, ArmSettings]:
    """The arms as given. Raises `SettingError` for none, too many, or names that are alike."""
    if not 0 < len(arms) <= limits.ARMS:
        raise SettingError(f"there are {len(arms)}", f"list 1 to {limits.ARMS}, the control first")
    if len(set(map(fold, arms))) < len(arms):
        raise SettingError("two names differ only in case or spaces", "rename one")
    return arms
