"""From `accrual.holds` to the days on which nobody arrives."""

import datetime
from collections.abc import Iterator, Sequence

from dateutil.relativedelta import relativedelta

from trialconduct import limits
from trialconduct.core.dates import date_of
from trialconduct.core.units import DAYS_IN
from trialconduct.plan.rates import Holds
from trialconduct.scenario.settings.holds import Hold


def plan_holds(holds: Sequence[Hold], start: datetime.date | None) -> Holds:
    """Every hold of the whole calendar, in order. Those that overlap become one."""
    planned: list[tuple[float, float]] = []
    for first, last in sorted(each for hold in holds for each in _comings(hold, start)):
        if planned and first < planned[-1][1]:
            planned[-1] = planned[-1][0], max(last, planned[-1][1])
        elif last > first:
            planned.append((first, last))
    return tuple(planned)


def _comings(hold: Hold, start: datetime.date | None) -> Iterator[tuple[float, float]]:
    if not hold.every:
        yield float(hold.start), float(hold.to)
        return
    # The trial may start in the middle of the year before's.
    for years in range(-1, limits.YEARS):
        first, last = (_years_later(day, years, start) for day in (hold.start, hold.to))
        if years >= 0 or first < 0 < last:
            yield max(first, 0.0), last


def _years_later(day: float, years: int, start: datetime.date | None) -> float:
    """With a `start`, the same date of another year."""
    if start is None:
        return day + years * DAYS_IN["year"]
    date = date_of(start, day)
    return day + (date + relativedelta(years=years) - date).days
