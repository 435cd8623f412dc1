"""An axis of trial time. Its values are months from day 0, and with a `start` it shows dates."""

import datetime

from matplotlib.axes import Axes

from trialconduct.core.dates import date_of, in_words
from trialconduct.core.units import DAYS_IN
from trialconduct.report.charts.drawing import label_numbers
from trialconduct.report.text import months

_MOST_TICKS = 5
_MONTHS_APART = (1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200, 2400, 6000, 12000)


def label_time(axes: Axes, start: datetime.date | None, last: float, first: float = 0) -> None:
    """Have the x axis run between these months, and label it."""
    axes.set_xlim(first, last)
    if start is None:
        axes.set_xlabel("Months from the start")
        label_numbers(axes.xaxis)
        return
    dates = _round_dates(*(date_of(start, each * DAYS_IN["month"]) for each in (first, last)))
    axes.set_xticks([months((date - start).days) for date in dates], list(dates.values()))
    axes.set_xlim(first, last)


def _round_dates(first: datetime.date, last: datetime.date) -> dict[datetime.date, str]:
    """A few evenly spaced dates between these, with their labels."""
    span = (last - first).days
    if span < 3 * DAYS_IN["month"]:
        days = range(0, span + 1, span // (_MOST_TICKS - 1) + 1)
        return {(date := first + datetime.timedelta(day)): in_words(date) for day in days}
    step = next(each for each in _MONTHS_APART if months(span) / each <= _MOST_TICKS)
    dates = (
        datetime.date(k // 12, k % 12 + 1, 1)
        for k in range(12 * first.year, 12 * last.year + 12)
        if not k % step
    )
    # The first of a month needs no day.
    return {date: in_words(date).removeprefix("1 ") for date in dates if first <= date <= last}
