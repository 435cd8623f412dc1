"""Dates that give only the month, as many logs do."""

import datetime
import re
from collections.abc import Sequence

from dateutil import parser
from dateutil.relativedelta import relativedelta

from trialconduct.tables.dates import MONTH_PATTERN

_MONTH_ALONE = re.compile(
    rf"\d{{4}}[-/.m]\d\d?|\d\d?[-/.]\d{{4}}|{MONTH_PATTERN}[-/ ]?(?:\d{{4}}|\d\d)", re.IGNORECASE
)


def as_first_of_month(text: str) -> str:
    """A month such as 1991-01 or Jan-91 as the date of its first day. Other text stays as it is."""
    if not _MONTH_ALONE.fullmatch(text):
        return text
    numbers = sorted(re.findall(r"\d+", text), key=len)
    try:
        if len(numbers) == 1:
            return parser.parse(f"1 {text[:3]} {numbers[0]}", dayfirst=True).date().isoformat()
        return datetime.date(int(numbers[1]), int(numbers[0]), 1).isoformat()
    except ValueError:
        return text


def are_months(texts: Sequence[str], dates: Sequence[datetime.date]) -> bool:
    """Whether they are written as months or, as a spreadsheet saves those, all fall on a 1st."""
    if all(_MONTH_ALONE.fullmatch(text) for text in texts):
        return True
    return all(date.day == 1 for date in dates) and len(set(dates)) >= 3


def last_of_month(date: datetime.date) -> datetime.date:
    """The last day of this date's month."""
    return date + relativedelta(day=31)
