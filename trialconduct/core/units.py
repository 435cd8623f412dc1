"""Durations and rates as users write them, and the clock's ticks."""

import re
from typing import Annotated, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import PlainValidator, WithJsonSchema

from trialconduct import limits
from trialconduct.core.errors import suggest
from trialconduct.core.settings import SettingError, as_whole, shown
from trialconduct.stats.kernels import kernel
from trialconduct.tables.numbers import read_number

DAYS_IN = {"hour": 1 / 24, "day": 1.0, "week": 7.0, "month": 30.4375, "year": 365.25}
_SHORT = {"h": "hour", "hr": "hour", "d": "day", "w": "week", "wk": "week", "mo": "month"}
_SHORT |= {"mon": "month", "mth": "month", "y": "year", "yr": "year"}

# Time is kept in whole ticks, so that events which coincide on paper coincide in the engine.
# 2^10 * 3^2 * 5^6 * 7 makes hours, and thousandths of every longer unit, exact.
TICKS_PER_DAY = 1_008_000_000
LAST_DAY = limits.YEARS * DAYS_IN["year"]
NEVER = 2**60
Ticks = NDArray[np.int64]

_AMOUNT = r"([-+\u2212]?[\d.,]+(?:e[-+]?\d+)?)"
_DURATION = re.compile(rf"{_AMOUNT} ?([a-z]+)\.?")
_RATE = re.compile(rf"{_AMOUNT} ?(?:patients? ?)?(?:/|per |a |every ) ?{_AMOUNT}? ?([a-z]+)\.?")


@kernel
def ticks(days: float) -> int:
    """Days as the nearest whole number of ticks."""
    return round(days * TICKS_PER_DAY)


def tick_array(days: NDArray[np.float64]) -> Ticks:
    """Days as ticks. Whatever lies past the end of the calendar stays past it."""
    scaled = np.minimum(days, 2 * LAST_DAY)
    scaled *= TICKS_PER_DAY
    return np.rint(scaled, out=scaled).astype(np.int64)


class Quantity(float):
    """A number of days, or of patients a day, that remembers how it was written."""

    text: str

    @classmethod
    def written(cls, value: float, text: str) -> Self:
        """The number, which prints as this text."""
        quantity = cls(value)
        quantity.text = text
        return quantity

    def __str__(self) -> str:
        return self.text


NO_TIME = Quantity.written(0, "0 days")


def rough_duration(days: float) -> str:
    """As a person would say it: 12 days, 9 weeks, 28 months or 13 years."""
    limits_of = {"day": 21, "week": 26 * 7, "month": 5 * DAYS_IN["year"]}
    unit = next((unit for unit, limit in limits_of.items() if days < limit), "year")
    amount = round(days / DAYS_IN[unit])
    return f"{amount:,} {unit}" if amount == 1 else f"{amount:,} {unit}s"


def read_unit(word: object) -> float:
    """The days in one of this unit."""
    singular = str(word).strip().casefold().removesuffix("s")
    unit = _SHORT.get(singular, singular)
    if unit not in DAYS_IN:
        mend = suggest(word, [f"{name}s" for name in DAYS_IN])
        raise SettingError(f"{shown(word)} is not a unit of time", mend)
    return DAYS_IN[unit]


def read_duration(value: object) -> Quantity:
    """The days in a text such as '1.5 months'; else `SettingError`. Only 0 needs no unit."""
    text = " ".join(str(value).split())
    if (bare := read_number(text)) == 0:
        return NO_TIME
    if bare is not None:
        raise SettingError(f"{text} has no unit", f"write '{text} days', or weeks, months, years")
    match = _DURATION.fullmatch(text.casefold())
    if not match or (amount := read_number(match[1])) is None:
        raise SettingError(f"{shown(value)} is not a duration", "write one such as '1.5 months'")
    days = amount * read_unit(match[2])
    if days < 0:
        raise SettingError(f"'{text}' is negative", "write a duration of 0 or more")
    if days > LAST_DAY:
        raise SettingError(f"'{text}' is too long", f"write at most {limits.YEARS:,} years")
    return Quantity.written(days, text)


def read_span(value: object) -> Quantity:
    """The days in a duration that may not be 0; else `SettingError`."""
    days = read_duration(value)
    if days < 1e-4:
        raise SettingError(f"'{days}' is too short", "write a duration such as '1 week'")
    return days


def read_rate(value: object) -> Quantity:
    """The patients a day in a text such as '6/week'; else `SettingError`."""
    text = " ".join(str(value).split())
    if (bare := read_number(text)) == 0:
        return Quantity.written(0, "0/day")
    if bare is not None:
        negative = " and is negative" if bare < 0 else ""
        mend = f"write '{abs(bare):g}/week', or per day, month or year"
        raise SettingError(f"{text} has no unit{negative}", mend)
    match = _RATE.fullmatch(text.casefold())
    amount, periods = (read_number(match[1]), read_number(match[2] or "1")) if match else (None, 0)
    if not match or amount is None or not periods:
        raise SettingError(f"{shown(value)} is not a rate", "write one such as '6/week'")
    per_day = amount / (periods * read_unit(match[3]))
    if per_day < 0:
        raise SettingError(f"'{text}' is negative", "write a rate of 0 or more, such as '6/week'")
    if per_day > limits.PATIENTS or 0 < per_day < 1 / LAST_DAY:
        raise SettingError(f"'{text}' is beyond any trial", "check the number and the unit")
    return Quantity.written(per_day, text)


def read_count_or_duration(value: object) -> int | Quantity:
    """A number of outcomes, or the days in a duration; else `SettingError`."""
    if (number := read_number(str(value))) is None:
        return read_duration(value)
    if 0 < number < 1 or "%" in str(value):
        mend = "write a number of outcomes, such as 250, or a duration"
        raise SettingError(f"{shown(value)} is a fraction, and looks count outcomes", mend)
    count = as_whole(value)
    if count > limits.COUNT:
        raise SettingError(f"{shown(value)} is beyond any trial", f"write at most {limits.COUNT:,}")
    if count < 0:
        raise SettingError(f"{count} is negative", "write a number of outcomes, or a duration")
    return count


def _written_like(*examples: str) -> WithJsonSchema:
    return WithJsonSchema({"anyOf": [{"type": "string"}, {"const": 0}], "examples": [*examples]})


Duration = Annotated[Quantity, PlainValidator(read_duration), _written_like("12 months")]
Span = Annotated[Quantity, PlainValidator(read_span), _written_like("1 week")]
Rate = Annotated[Quantity, PlainValidator(read_rate), _written_like("6/week")]
Unit = Annotated[
    Quantity,
    PlainValidator(lambda word: Quantity.written(read_unit(word), word)),
    WithJsonSchema({"enum": [f"{name}s" for name in DAYS_IN]}),
]
CountOrDuration = Annotated[
    int | Quantity,
    PlainValidator(read_count_or_duration),
    WithJsonSchema({"type": ["integer", "string"], "examples": [100, "6 months"]}),
]
