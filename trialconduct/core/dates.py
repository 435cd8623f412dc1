"""Moments of the trial's calendar, which users write as a time from day 0 or as a date."""

import datetime
import math
import re
from typing import Annotated

from pydantic import PlainValidator, ValidationInfo, WithJsonSchema

from trialconduct import limits
from trialconduct.core.settings import SettingError, shown
from trialconduct.core.units import LAST_DAY, Quantity, read_duration
from trialconduct.tables.dates import MONTH_PATTERN, looks_like_date, read_dates
from trialconduct.tables.errors import FileError

_FIRST_YEAR, _LAST_YEAR = 1900, 2200
EARLIEST_START = datetime.date(_FIRST_YEAR, 1, 1)
_THREE_SHORT_NUMBERS = re.compile(r"\d\d?[-/.]\d\d?[-/.]\d\d?")
_PART_OF_A_DATE = re.compile(
    rf"(?:\d\d?\w* )?{MONTH_PATTERN}(?: \d+\w*)?|\d{{4}}-\d\d?|q[1-4] \d{{4}}", re.IGNORECASE
)
_MEND = "write it like 2027-03-01 or 1 March 2027"


class Dated(Quantity):
    """The days from day 0 to the start of a date. It prints as that date."""

    def __repr__(self) -> str:
        return self.text


def is_meant_as_date(value: object) -> bool:
    """Whether this is spelled like a date or part of one, and so is no duration."""
    text = " ".join(str(value).split())
    return looks_like_date(text) or bool(_PART_OF_A_DATE.fullmatch(text))


def read_date(value: object) -> datetime.date:
    """One date, in any spelling that leaves no doubt; else `SettingError`."""
    text = " ".join(str(value).split())
    if _THREE_SHORT_NUMBERS.fullmatch(text):
        raise SettingError(f"'{text}' does not show which number is the year", _MEND)
    if _PART_OF_A_DATE.fullmatch(text) and not looks_like_date(text):
        raise SettingError(f"'{text}' is not a whole date", f"{_MEND}, with no comma")
    try:
        day_first, month_first = (_reading(text, order) for order in (True, False))
    except FileError:
        raise SettingError(f"{shown(value)} is not a date", _MEND) from None
    if day_first != month_first:
        what = f"'{text}' could be {in_words(day_first)} or {in_words(month_first)}"
        raise SettingError(what, f"write {day_first} or {month_first}")
    return day_first


def _reading(text: str, prefers_day_first: bool) -> datetime.date:
    try:
        return read_dates([text], [1], None)[0]
    except FileError:  # the order is in doubt, or it is no date at all
        return read_dates([text], [1], "day_first" if prefers_day_first else "month_first")[0]


def read_start(value: object) -> datetime.date:
    """The date of day 0; else `SettingError`."""
    date = read_date(value)
    if not _FIRST_YEAR <= date.year <= _LAST_YEAR:
        what = f"{date} is not between {_FIRST_YEAR} and {_LAST_YEAR}"
        raise SettingError(what, "check the year")
    return date


def read_moment(value: object, start: datetime.date | None) -> Quantity:
    """The days from day 0 to a moment, given as a duration or a date; else `SettingError`."""
    if not is_meant_as_date(value):
        return read_duration(value)
    date = read_date(value)
    if start is None:
        mend = "add the date of day 0, as in `start: 2026-03-02`, or write a time such as 6 months"
        raise SettingError(f"{date} is a date, and the scenario has no `start`", mend)
    if date < start:
        what = f"{date} is before the trial's start on {start}"
        raise SettingError(what, "write a later date, or move `start` back")
    if (date - start).days > LAST_DAY:
        raise SettingError(f"{date} is over {limits.YEARS:,} years away", "check the year")
    return Dated.written((date - start).days, date.isoformat())


def on_day(start: datetime.date, days: float) -> Dated:
    """The moment that is so many days after `start`, as if its date had been written."""
    return Dated.written(days, date_of(start, days).isoformat())


def start_in(info: ValidationInfo) -> datetime.date | None:
    """The `start` of the scenario that is being checked, if it has one."""
    return (info.context or {}).get("start")


def _moment(value: object, info: ValidationInfo) -> Quantity:
    return read_moment(value, start_in(info))


def _later_moment(value: object, info: ValidationInfo) -> Quantity:
    if (days := _moment(value, info)) < 1e-4:
        raise SettingError(f"'{days}' is too soon", "write a time or a date after day 0")
    return days


def date_of(start: datetime.date, days: float) -> datetime.date:
    """The date on which a moment falls, this many days after day 0 began."""
    return start + datetime.timedelta(math.floor(min(days, 4 * LAST_DAY) + 1e-9))


def in_words(date: datetime.date) -> str:
    """A date that nobody can misread, as in 2 Mar 2026."""
    return f"{date.day} {MONTHS[date.month - 1][:3].capitalize()} {date.year}"


MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

_WRITTEN = WithJsonSchema(
    {"anyOf": [{"type": "string"}, {"const": 0}], "examples": ["6 months", "2027-03-01"]}
)
Start = Annotated[
    datetime.date,
    PlainValidator(read_start),
    WithJsonSchema({"type": "string", "examples": ["2026-03-02"]}),
]
Moment = Annotated[Quantity, PlainValidator(_moment), _WRITTEN]
LaterMoment = Annotated[Quantity, PlainValidator(_later_moment), _WRITTEN]
