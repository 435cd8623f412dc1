"""Sites and countries, within the `accrual` section."""

from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema

from trialconduct import limits
from trialconduct.core.dates import MONTHS, LaterMoment, Moment
from trialconduct.core.distributions import Time, When
from trialconduct.core.errors import suggest
from trialconduct.core.settings import (
    CHOICE,
    Count,
    Name,
    Number,
    OneOf,
    SettingError,
    Settings,
    Share,
    ShareBelowOne,
    Whole,
)
from trialconduct.core.units import NO_TIME, Duration, Rate, Span, Unit
from trialconduct.patients.population import DataFile
from trialconduct.tables.dates import DateOrder
from trialconduct.tables.text import fold


def _unless_unlimited(value: Any) -> Any:
    return None if str(value).casefold() == "unlimited" else value


Cap = Annotated[
    Annotated[Count, Field(le=limits.PATIENTS)] | None,
    BeforeValidator(_unless_unlimited),
    WithJsonSchema({"anyOf": [{"type": "integer", "minimum": 1}, {"const": "unlimited"}]}),
]


def _by_month(seasons: dict[str, float]) -> dict[str, float]:
    named: dict[str, float] = {}
    for written, factor in seasons.items():
        month = next((each for each in MONTHS if each.startswith(fold(written))), None)
        if month is None or len(written) < 3:
            raise SettingError(f"'{written}' is not a month", suggest(written, MONTHS), written)
        if month in named:
            raise SettingError(f"{month.capitalize()} is given twice", "keep one", written)
        named[month] = factor
    return named


Seasons = Annotated[dict[str, Annotated[Number, Field(ge=0, le=10)]], AfterValidator(_by_month)]


class RateStep(Settings):
    """A rate that holds from one moment until the next step."""

    start: Moment = Field(alias="from")
    """The time or date at which it begins."""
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
    mean: Annotated[Rate | RateSteps, OneOf()]
    """The mean rate of one site, or its steps. A fast site stays fast through all the steps."""
    cv: Annotated[Number, Field(ge=0.001, le=10)]
    """The sd between sites as a share of the mean. The gamma's shape is 1 / cv squared."""


class Fade(Settings):
    """A site's enthusiasm wearing off, from the moment that it reaches full speed."""

    to: Share
    """The share of its full rate that it falls to, evenly, and then keeps."""
    over: Span
    """How long that takes."""


class Behind(Settings):
    """The test of whether enrollment is behind."""

    at: LaterMoment
    """The time or date of the review."""
    randomized: Count
    """Enrollment is behind if fewer than this many are randomized by then."""


class OpensIfBehind(Settings):
    """The opening of rescue sites, which happens only in trials that need them."""

    if_behind: Behind
    """When they are called on."""
    delay: Time = NO_TIME
    """From that review until each site opens, fixed or drawn."""


class SiteSettings(Settings):
    """One site, or a group of like ones."""

    count: Annotated[Whole, Field(le=limits.SITES)] = 1
    """How many sites, from 0. A group's are named after it: `regional 1`, `regional 2`..."""
    country: Name | None = None
    """Where it is: one of `accrual.countries`, if those are listed."""
    rate: Annotated[Rate | RateSteps | GammaRate, OneOf()]
    """Of each site at full speed: fixed, changing with the calendar, or gamma-distributed."""
    opens: Annotated[When | OpensIfBehind, OneOf()] = NO_TIME
    """Fixed or drawn for each site: a time from its country's approval, a date, or `if_behind`."""
    closes: LaterMoment | None = None
    """The time from day 0, or the date, from which nobody arrives there."""
    ramp_up: Duration = NO_TIME
    """The time from opening in which its rate climbs evenly from 0 to full."""
    fade: Fade | None = None
    """A fall in its rate after that, as in {to: 50%, over: 1 year}."""
    never_enroll: ShareBelowOne | None = None
    """Each site's chance of opening and then bringing nobody. `rate` is that of the others."""
    screen_failure: ShareBelowOne | None = None
    """The share of its arrivals who fail screening, in place of `enrollment.screen_failure`."""
    max_patients: Cap = None
    """The most that each site may randomize. It closes on reaching that."""


class CountrySettings(Settings):
    """What the sites of one country share."""

    approval: When = NO_TIME
    """A time or date, fixed or drawn once for the country. None of its sites opens before."""
    max_patients: Cap = None
    """The most that its sites may randomize together. They all close on reaching that."""
    seasons: Seasons = {}
    """Its own factor for each month that it names, in place of that in `accrual.seasons`."""


class SiteList(DataFile):
    """A spreadsheet with a row for each site. Its columns are `site` and a site's settings."""

    file: Name
    """A CSV or Excel file, relative to the scenario."""
    columns: dict[str, Name] = {}
    """The file's own headers for the settings, as in {site: Centre, opens: First visit}."""
    rate_per: Unit | None = None
    """The unit of rates that are plain numbers, such as `month`."""
    date_order: Annotated[DateOrder, CHOICE] | None = None
    """day_first or month_first, when every date could be read both ways."""
    defaults: dict[str, Any] = {}
    """A site's settings for what the file leaves out. `rate_cv` makes each rate a gamma's mean."""
