"""The `accrual` section."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from trialconduct.core.settings import CHOICE, Name, Number, OneOf, SettingError
from trialconduct.core.units import Rate, Unit
from trialconduct.patients.population import DataFile
from trialconduct.scenario.settings.holds import Holds
from trialconduct.scenario.settings.sites import (
    Cap,
    CountrySettings,
    RateSteps,
    Seasons,
    SiteList,
    SiteSettings,
)
from trialconduct.tables.dates import DateOrder


class AccrualSettings(DataFile):
    """How patients arrive: at a `rate`, at `sites`, or on real `dates`."""

    rate: Annotated[Rate | RateSteps, OneOf()] | None = None
    """Arrivals, before screening: 6/week, or steps [{from: 0, rate: 6/month}, ...]."""
    sites: Annotated[dict[str, SiteSettings], Field(min_length=1)] | None = None
    """Sites or groups of sites, by name."""
    site_list: SiteList | None = None
    """More sites, from a spreadsheet, as in {file: sites.xlsx}."""
    countries: dict[str, CountrySettings] = {}
    """The sites' countries, by name."""
    seasons: Seasons = {}
    """What the rate is multiplied by in each month that is named, as in {august: 0.5}."""
    rate_uncertainty: Annotated[Number, Field(ge=0, le=10)] | None = None
    """How far off all the rates may be together: the cv of one gamma factor for the whole trial."""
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
    holds: Holds = []
    """Times in which nobody arrives, each {from, to}."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        self.needs_file()
        if self.dates is not None:
            drawn = ("rate", "sites", "site_list", "process", "seasons", "rate_uncertainty")
            self.refuse_beside("dates", *drawn, why="they set every arrival")
        else:
            for key in ("file", "date_order", "unit"):
                if getattr(self, key) is not None:
                    raise SettingError("it needs `dates`", "name the column of entry dates", key)
        if self.sites or self.site_list:
            self.refuse_beside("sites", "rate", why="each site has its own")
        elif self.countries:
            mend = "add `sites`, each with its `country`"
            raise SettingError("there are no sites to be in them", mend, "countries")
        return self
