"""A column of dates, in any of the usual spellings."""

import datetime
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Literal

from dateutil import parser

from trialconduct.tables.errors import FileError

DateOrder = Literal["day_first", "month_first"]

_TIME = r"(?:[ T:,]+\d{1,2}:\d\d.*)?"
_YEAR_FIRST = re.compile(
    rf"(?:\d{{4}}[-/.]\d\d?[-/.]\d\d?|(?:19|20)\d\d[01]\d[0-3]\d){_TIME}", re.ASCII
)
_YEAR_LAST = re.compile(rf"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(?:\d{{4}}|\d\d){_TIME}", re.ASCII)
MONTH_PATTERN = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DAY = r"\d\d?(?:st|nd|rd|th|\.)?"
_IN_WORDS = re.compile(
    rf"(?:[a-z]+,? )?"
    rf"(?:{_DAY}[-/ ]?(?:of )?{MONTH_PATTERN},?[-/ ]?|{MONTH_PATTERN}[-/ ]{_DAY},?[-/ ])"
    rf"(?:\d{{4}}|\d\d){_TIME}",
    re.ASCII | re.IGNORECASE,
)


def looks_like_date(text: str) -> bool:
    """Whether the text is spelled like a date, even one that does not exist, such as 31/02/2024."""
    return any(pattern.fullmatch(text) for pattern in (_YEAR_FIRST, _YEAR_LAST, _IN_WORDS))


def read_dates(
    texts: Sequence[str], lines: Sequence[int], order: DateOrder | None
) -> list[datetime.date]:
    """Each text's calendar date; a time of day is left out.

    With no `order`, the dates themselves must tell whether the day or the month comes first. Raises
    FileError if they do not, or if a text is missing or no date.
    """
    order = order or _evident_order(texts, lines)
    dates: dict[str, datetime.date] = {}
    for text, line in zip(texts, lines, strict=True):
        if text not in dates:
            try:
                dates[text] = _read_date(text, order)
            except (ValueError, OverflowError):
                what = f"'{text}' is not a date" if text else "a date is missing"
                raise FileError(what, "write it like 2024-03-28", line) from None
    return [dates[text] for text in texts]


def _read_date(text: str, order: DateOrder) -> datetime.date:
    if not looks_like_date(text):
        raise ValueError(text)
    with suppress(ValueError):  # the usual spelling needs no slow parser
        return datetime.date.fromisoformat(text)
    numbers = _YEAR_LAST.fullmatch(text)
    day_first = numbers is not None and order == "day_first"
    # Left to itself, dateutil swaps a day and month that do not fit.
    if numbers and int(numbers[2 if day_first else 1]) > 12:
        raise ValueError(text)
    return parser.parse(re.sub(f"{_TIME}$", "", text), dayfirst=day_first).date()


def _evident_order(texts: Sequence[str], lines: Sequence[int]) -> DateOrder:
    doubtful = None
    for text, line in zip(texts, lines, strict=True):
        if numbers := _YEAR_LAST.fullmatch(text):
            first, second = int(numbers[1]), int(numbers[2])
            if max(first, second) > 12:
                return "day_first" if first > 12 else "month_first"
            if first != second:
                doubtful = doubtful or (text, line)
    if doubtful:
        raise FileError(
            f"'{doubtful[0]}' could have the day or the month first, and no other date tells",
            "set `date_order` to day_first or month_first",
            doubtful[1],
        )
    return "day_first"
