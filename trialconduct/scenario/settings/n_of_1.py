"""The `n_of_1` section."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from trialconduct import limits
from trialconduct.core.settings import CHOICE, Count, Number, SettingError, Settings, ShareBelowOne
from trialconduct.core.units import NO_TIME, Duration, Rate, Span
from trialconduct.monitors.boundary_settings import Classical

Pooled = Literal["naive", "adjusted_mean", "median_by_time", "median_by_mean", "median_by_ratio"]


class SeriesSettings(Settings):
    """Several patients, each with a trial of their own, pooled by meta-analysis."""

    patients: Annotated[Count, Field(ge=2, le=limits.BLOCKS)]
    """How many."""
    rate: Rate
    """How fast they start, as Poisson arrivals."""
    effect_sd: Annotated[Number, Field(ge=0)] = 0.0
    """The sd of their true effects, around the arm's."""
    estimate: Annotated[Pooled, CHOICE] | None = None
    """Each patient's estimate to pool. Left out: adjusted_mean if monitored, else naive."""
    boundaries: Annotated[list[Classical], Field(min_length=1)] | None = None
    """Classical boundaries, of which each patient gets one at random, in place of the monitor's."""

    @model_validator(mode="after")
    def _someone_starts(self) -> Self:
        if any(isinstance(shape, list) for shape in self.boundaries or []):
            raise SettingError("z values would not keep `alpha`", "name families", "boundaries")
        if not self.rate:
            raise SettingError("nobody ever starts", "give a rate such as 1/month", "rate")
        return self


class NOf1Settings(Settings):
    """One patient crosses between the two arms, in balanced blocks of periods in random order."""

    blocks: Annotated[Count, Field(ge=2, le=limits.BLOCKS)]
    """The most blocks. A monitor's looks count them."""
    periods_per_block: Annotated[Count, Field(le=100)] = 2
    """An even number: half are on each arm."""
    period: Span
    """A period's length. Its result comes `outcome.delay` after its end."""
    washout: Duration = NO_TIME
    """The rest between periods."""
    block_sd: Annotated[Number, Field(ge=0)] = 0.0
    """The sd of the blocks' own levels."""
    carryover: Annotated[Number, Field(ge=-1, le=1)] = 0.0
    """The share of a period's effect that is added to the next."""
    half_life: Span | None = None
    """The washout in which the carryover halves. Left out: washout does not lessen it."""
    missed: ShareBelowOne = 0.0
    """The share of periods that give no result."""
    series: SeriesSettings | None = None
    """Several patients in place of one."""

    @model_validator(mode="after")
    def _is_balanced(self) -> Self:
        if self.half_life and "carryover" not in self.model_fields_set:
            raise SettingError("there is no `carryover` to fade", "add one", "half_life")
        if self.periods_per_block % 2:
            raise SettingError(
                "it cannot hold both arms equally", "write 2, 4...", "periods_per_block"
            )
        return self
