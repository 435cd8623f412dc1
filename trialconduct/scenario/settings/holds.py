"""Holds, within the `accrual` section."""

import datetime
import re
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, model_validator

from trialconduct.core.dates import Moment, read_date, start_in
from trialconduct.core.settings import LISTED, SettingError, Settings, as_choice
from trialconduct.core.units import DAYS_IN
from trialconduct.tables.dates import MONTH_PATTERN

_DAY_OF_THE_YEAR = re.compile(
    rf"\d\d?\w* {MONTH_PATTERN}|{MONTH_PATTERN} \d\d?(?:st|nd|rd|th)?", re.IGNORECASE
)


def _as_year(value: object) -> object:
    return "year" if as_choice(str(value)) in ("year", "1_year", "12_months") else value


class Hold(Settings):
    """A time in which nobody arrives."""

    start: Moment = Field(alias="from")
    """Its first instant: a time, a date, or a day of each year such as 24 December."""
    to: Moment
    """When arrivals start again."""
    every: Annotated[Literal["year"], BeforeValidator(_as_year)] | None = None
    """`year`, for a hold that recurs. One whose dates have no year does so unasked."""

    @model_validator(mode="before")
    @classmethod
    def _give_it_a_year(cls, given: Any, info: ValidationInfo) -> Any:
        """A day of each year stands for its first coming on or after the start."""
        ends = [given.get(key) for key in ("from", "to")] if isinstance(given, dict) else [None]
        if not all(_DAY_OF_THE_YEAR.fullmatch(str(end)) for end in ends):
            return given
        if (start := start_in(info)) is None:
            mend = "add the date of day 0, as in `start: 2026-03-02`"
            raise SettingError(f"{ends[0]} is a date, and the scenario has no `start`", mend)
        first = _next(str(ends[0]), start)
        return {"every": "year", **given, "from": first, "to": _next(str(ends[1]), first)}

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.to < self.start:
            what = f"the hold ends at {self.to}, before it starts at {self.start}"
            raise SettingError(what, "count both from day 0", "to")
        if self.every and self.to - self.start >= int(DAYS_IN["year"]):
            raise SettingError("it lasts all year, every year", "shorten it", "to")
        return self


def _next(day_of_the_year: str, earliest: datetime.date) -> datetime.date:
    date = read_date(f"{day_of_the_year} {earliest.year}")
    return date if date >= earliest else read_date(f"{day_of_the_year} {earliest.year + 1}")


def _holds_in_order(holds: list[Hold]) -> list[Hold]:
    single = [(index, hold) for index, hold in enumerate(holds) if not hold.every]
    for (_, earlier), (index, later) in pairwise(single):
        if later.start < earlier.to:
            mend = "list the holds in order, and join any that overlap"
            raise SettingError("it starts before the last one ends", mend, index, "from")
    return holds


Holds = Annotated[list[Hold], AfterValidator(_holds_in_order), LISTED]
