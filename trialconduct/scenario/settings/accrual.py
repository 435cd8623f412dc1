"""The `accrual` section."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema, model_validator

from trialconduct import limits
from trialconduct.core.distributions import Time
from trialconduct.core.settings import (
    CHOICE,
    LISTED,
    Count,
    Name,
    Number,
    OneOf,
    SettingError,
    Settings,
)
from trialconduct.core.units import NO_TIME, Duration, Rate, Unit
from trialconduct.patients.population import DataFile
from trialconduct.tables.dates import DateOrder


class RateStep(Settings):
    """A rate that holds from a date until the next step."""

    start: Duration = Field(alias="from")
    """When it begins."""
    rate: Rate
    """Arrivals, such as 6/month. It may be 0."""


def _steps_in_order(steps: list[RateStep]) -> list[RateStep]:
    for index, (earlier, later) in enumerate(pairwise(steps), 1):
        if later.start <= earlier.start:
            what = f"{later.start} does not come after {earlier.start}"
            raise SettingError(what, "list the steps in order of time", index, "from")
    return steps


RateSteps = Annotated[list[RateStep], Field(min_length=1), AfterValidator(_steps_in_order)]


class GammaRate(Settings):
    """A rate that each site draws for itself, once a replicate."""

    type: Literal["gamma"]
    mean: Rate
    """The mean rate of one site."""
    cv: Annotated[Number, Field(ge=0.001, le=10)]
    """The sd between sites as a share of the mean. The gamma's shape is 1 / cv squared."""


class SiteSettings(Settings):
    """One site, or a group of like ones."""

    count: Annotated[Count, Field(le=limits.SITES)] = 1
    """How many sites. Those of a group are named after it: `regional 1`, `regional 2`..."""
    rate: Annotated[Rate | RateSteps | GammaRate, OneOf()]
    """Of each site at full speed: fixed, changing with the calendar, or gamma-distributed."""
    opens: Time = NO_TIME
    """When it opens, fixed or drawn for each site."""
    ramp_up: Duration = NO_TIME
    """The time from opening in which its rate climbs evenly from 0 to full."""


class Hold(Settings):
    """A time in which nobody arrives."""

    start: Duration = Field(alias="from")
    """Its first instant."""
    to: Duration
    """When arrivals start again."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.to < self.start:
            what = f"the hold ends at {self.to}, before it starts at {self.start}"
            raise SettingError(what, "count both from day 0", "to")
        return self


def _holds_in_order(holds: list[Hold]) -> list[Hold]:
    for index, (earlier, later) in enumerate(pairwise(holds), 1):
        if later.start < earlier.to:
            mend = "list the holds in order, and join any that overlap"
            raise SettingError("it starts before the last one ends", mend, index, "from")
    return holds


def _unless_unlimited(value: Any) -> Any:
    return None if str(value).casefold() == "unlimited" else value


Cap = Annotated[
    Annotated[Count, Field(le=limits.PATIENTS)] | None,
    BeforeValidator(_unless_unlimited),
    WithJsonSchema({"anyOf": [{"type": "integer", "minimum": 1}, {"const": "unlimited"}]}),
]


class AccrualSettings(DataFile):
    """How patients arrive: at a `rate`, at `sites`, or on real `dates`."""

    rate: Annotated[Rate | RateSteps, OneOf()] | None = None
    """Arrivals, before screening: 6/week, or steps [{from: 0, rate: 6/month}, ...]."""
    sites: Annotated[dict[str, SiteSettings], Field(min_length=1)] | None = None
    """Sites or groups of sites, by name."""
    dates: Name | None = None
    """The column of real entry dates, in `file` or else in the population's file."""
    date_order: Annotated[DateOrder, CHOICE] | None = None
    """day_first or month_first, when every date could be read both ways."""
    unit: Unit | None = None
    """The unit of `dates`, when they are numbers counted from the start."""
    process: Annotated[Literal["poisson", "even"], CHOICE] = "poisson"
    """`poisson`, or `even`, which puts a site's patient k at k / rate."""
    max_patients: Cap = None
    """The most that are randomized, over all arms, or `unlimited`."""
    holds: Annotated[list[Hold], AfterValidator(_holds_in_order), LISTED] = []
    """Times in which nobody arrives, each {from, to}."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        self.needs_file()
        if self.dates is not None:
            self.refuse_beside("dates", "rate", "sites", "process", why="they set every arrival")
        else:
            for key in ("file", "date_order", "unit"):
                if getattr(self, key) is not None:
                    raise SettingError("it needs `dates`", "name the column of entry dates", key)
        if self.sites is not None:
            self.refuse_beside("sites", "rate", why="each site has its own")
            if (total := sum(site.count for site in self.sites.values())) > limits.SITES:
                raise SettingError(f"there are {total:,}", f"keep to {limits.SITES:,}", "sites")
        return self
