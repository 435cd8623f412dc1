"""Rules by which a committee changes a trial, as a scenario spells them under a monitor."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from trialconduct import limits
from trialconduct.core.conditions import RuleSettings
from trialconduct.core.roots import OR_ROOT
from trialconduct.core.settings import Chance, Count, Number, SettingError, Settings
from trialconduct.core.units import Span

CHANGE_KEYS = ("resize", "extend", "keep", "restrict", "reweight")
Size = Annotated[Count, Field(le=limits.PATIENTS)]


class AtLook(Settings):
    """A rule that is applied once, when the first arm has the look."""

    at_look: Count = 1
    """The monitor's look at which it is decided, counted from 1."""


class ResizeSettings(AtLook):
    """Work out the trial's size again. It never falls below the planned one."""

    conditional_power: Chance | None = None
    """Unblinded: the chance of success to aim for, if the effect seen so far is the true one."""
    promising_from: Chance | None = None
    """Unblinded: grow only if conditional power at the planned size is at least this."""
    power: Chance | None = None
    """Blinded: the power to aim for, given the pooled variance, risk or event rate so far."""
    assuming: Number | None = None
    """Blinded: the effect that the power is for."""
    max: Size
    """The most patients in all. With `conditional_power` and survival, the most events."""
    max_patients: Size | None = None
    """With `conditional_power` and survival: patients grow in step with events, up to this."""

    @model_validator(mode="after")
    def _blinded_or_not(self) -> Self:
        self.require_one_of("conditional_power", "power")
        if self.power is None:
            why = "that goes by the effect seen so far"
            self.refuse_beside("conditional_power", "assuming", why=why)
            if (self.promising_from or 0) >= (self.conditional_power or 0):
                what = "no trial would then be resized"
                raise SettingError(what, "keep it below `conditional_power`", "promising_from")
            return self
        why = "a blinded review does not compare the arms, and `max` counts patients"
        self.refuse_beside("power", "promising_from", "max_patients", why=why)
        if self.assuming is None:
            raise SettingError("it is missing", "add the effect that `power` is for", "assuming")
        return self


class ExtendSettings(AtLook):
    """Put off the planned end if outcomes are coming slowly. The arms are not compared."""

    if_fewer_than: Count
    """The outcomes, or events, that should be in by that look, over all arms."""
    by: Span
    """How much later every date of the end then comes. An event target stays as it is."""


class KeepSettings(AtLook):
    """Go on with the best arms, and drop the others."""

    best: Count = 1
    """How many experimental arms to keep: those whose z is furthest toward benefit."""


class RestrictSettings(AtLook):
    """Take only a subgroup from then on, if the other patients do not seem to benefit."""

    to: Annotated[dict[str, RuleSettings], Field(min_length=1)]
    """The subgroup, written like `eligible`: {biomarker: positive}."""
    if_others_z_below: Number = 0.0
    """Restrict if z toward benefit is below this among the patients outside the subgroup."""


class ReweightSettings(AtLook):
    """Change the allocation ratio."""

    weights: Annotated[
        dict[str, Annotated[Number, Field(ge=0.001, le=1000), OR_ROOT]], Field(min_length=1)
    ]
    """The new weight of each arm that changes, by name, as in {drug: 2}."""
    if_z_above: Number | None = None
    """Only if some arm's z toward benefit is above this. Left out: always."""
