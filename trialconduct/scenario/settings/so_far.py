"""The `so_far` section: the log of a trial that is under way, and how to learn from it."""

import datetime
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, WithJsonSchema, model_validator

from trialconduct import limits
from trialconduct.core.dates import read_date
from trialconduct.core.distributions import When
from trialconduct.core.settings import CHOICE, LISTED, Name, Number, SettingError, Settings, Whole
from trialconduct.core.units import NO_TIME, Duration, Span, Unit
from trialconduct.patients.population import DataFile
from trialconduct.scenario.settings.sites import SiteList
from trialconduct.tables.dates import DateOrder

Date = Annotated[datetime.date, PlainValidator(read_date), WithJsonSchema({"type": "string"})]

OF_EVENTS = ("followed_for", "hazard", "future_dropout")
"""The settings that need events to bear on."""
OF_ANY_OUTCOME = ("dropout", "dropout_value", "lag", "event_value")
"""Those that need either events or an `outcome`."""


def _as_conditions(value: object) -> object:
    """{status: [a, b]} is short for `status = a, b`."""
    if not isinstance(value, dict):
        return value
    listed = {key: each if isinstance(each, list) else [each] for key, each in value.items()}
    return [f"{key} = {', '.join(map(str, values))}" for key, values in listed.items()]


class MoreSites(Settings):
    """New sites that are like those in the log, as fast and as varied."""

    count: Annotated[Whole, Field(le=limits.SITES)]
    """How many."""
    opens: When = NO_TIME
    """A time from the cut, or a date, fixed or drawn for each."""


class SoFarSettings(DataFile):
    """What has happened already. Every trial then begins with that, and goes on from the cut."""

    file: Name
    """The log: a CSV, Excel or SAS file with a row per patient, or per month and site."""
    as_of: Date | None = None
    """The cut, at the end of this day. Nothing later is seen. Left out: the log's last date."""
    dates: Name | None = None
    """The column of randomization dates, or months. A row with none was not randomized."""
    date_order: Annotated[DateOrder, CHOICE] | None = None
    """day_first or month_first, when every date could be read both ways."""
    screened: Name | None = None
    """The column of screening dates."""
    count: Name | None = None
    """The column of patients, in a log that has a row for each month and site."""
    patient: Name | None = None
    """The column of patients' numbers, to find duplicates. Left out: one headed like `patient`."""
    site: Name | None = None
    """The column of sites."""
    country: Name | None = None
    """The column of their countries, to find their places in the plan."""
    where: Annotated[list[Name], LISTED, BeforeValidator(_as_conditions)] = []
    """The rows to keep, as in `status = randomized, withdrawn` or `status != screen failure`."""
    param: Name | None = None
    """The endpoint's PARAMCD, in an ADaM file that has several."""

    time: Name | None = None
    """The column of times from randomization to the event or the last contact."""
    unit: Unit | None = None
    """Their unit."""
    event: Name | None = None
    """The column that says whether there was an event. ADaM's CNSR is 0 for one."""
    event_value: Name | None = None
    """The value there, or in a binary `outcome`, that is an event, if not 1, yes or TRUE."""
    event_date: Name | None = None
    """In place of `time`: the column of events' dates, or with `event` also of last contacts."""
    last_contact: Name | None = None
    """The column of dates on which those with no `event_date` were last seen. Left out: the cut."""
    dropout: Name | None = None
    """The column that marks those who have left the trial, or has the dates on which they did."""
    dropout_value: Name | None = None
    """The value there that does, if not 1, yes or TRUE."""
    followed_for: Span | None = None
    """The longest that any one patient is followed for an event."""
    lag: Duration = NO_TIME
    """How long an event takes to get into the log. The last stretch is not taken as event-free."""
    outcome: Name | None = None
    """The column of a continuous or binary outcome, empty where it is not in."""
    outcome_date: Name | None = None
    """The column of the dates on which those came in. Left out: after `outcome.delay`."""
    arm: Name | None = None
    """The column of arms. Naming it unblinds the results; without it, none is read."""
    arm_labels: dict[str, Name] = {}
    """What that column calls each arm, if not by its name, as in {placebo: 0, drug: 1}."""

    site_list: SiteList | None = None
    """A spreadsheet with the columns `site` and `opens`: the activation dates, past and to come."""
    more_sites: MoreSites | None = None
    """New sites like those in the log, as in {count: 10, opens: 2 months}."""
    recent: Annotated[Number, Field(gt=0, le=1)] = 0.25
    """The latest share of the time so far, from which the pace of enrollment is learned."""
    drift: Annotated[Number, Field(ge=0, le=3)] = 0.44
    """How far the future's pace may differ from that: the sd of its logarithm."""
    hazard: Annotated[Literal["mixture", "exponential", "weibull"], CHOICE] = "mixture"
    """The model of events. `mixture` gives half of the futures to each of the other two."""
    future_dropout: bool = True
    """Whether patients go on leaving, at the rate so far. With false, nobody else does."""
    known_parameters: bool = False
    """Take the fitted parameters as the truth, as textbooks do. The ranges are then too narrow."""

    def changed(self, *keys: str) -> list[str]:
        """Those of these settings that are not at their defaults."""
        return [key for key in keys if getattr(self, key) != type(self).model_fields[key].default]

    @model_validator(mode="after")
    def _columns_fit_together(self) -> Self:
        needs = {
            "time": ("event", "unit"),
            "unit": ("time",),
            "dropout_value": ("dropout",),
            "last_contact": ("event_date",),
            "outcome_date": ("outcome",),
            "arm_labels": ("arm",),
            "country": ("site",),
        }
        for key, others in needs.items():
            for other in others:
                if getattr(self, key) and getattr(self, other) is None:
                    example = "`unit: days`" if other == "unit" else f"`{other}`, naming its column"
                    raise SettingError(f"it needs `{other}`", f"add {example}", key)
        if self.time:
            self.refuse_beside("time", "event_date", why="either gives the time to the event")
        if self.count:
            of_a_patient = ("event", "event_date", "outcome", "arm", "patient", "dropout")
            self.refuse_beside("count", *of_a_patient, why="a row is then no one patient")
        return self
