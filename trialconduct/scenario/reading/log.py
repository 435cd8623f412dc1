"""Reading the log of a running trial, as it stood at the cut."""

import datetime
import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from trialconduct import limits
from trialconduct.patients.learned import FollowUpSoFar
from trialconduct.scenario.reading.log_checks import (
    check_rows,
    mind_early_dates,
    mind_the_cut,
    note_late_dates,
    sites_of,
)
from trialconduct.scenario.reading.log_events import (
    Entries,
    Told,
    at_the_cut,
    day_numbers,
    dropouts_are_dated,
    read_follow_up,
)
from trialconduct.scenario.reading.log_rows import (
    lines_named,
    refuse_rows,
    rows_named,
    wanted_rows,
    with_adam_columns,
)
from trialconduct.scenario.settings.so_far import SoFarSettings
from trialconduct.stats.arrays import Flags, Floats, Ints
from trialconduct.tables.dates import read_dates
from trialconduct.tables.errors import FileError
from trialconduct.tables.months import are_months, as_first_of_month, last_of_month
from trialconduct.tables.table import Table


@dataclass(frozen=True, eq=False)
class Log:
    """The patients who are randomized by the cut, in the file's order. Days are ordinals."""

    settings: SoFarSettings
    """With the columns that were found without being named."""
    table: Table
    """Their rows."""
    rows: Ints
    """Each patient's row there."""
    as_of: datetime.date
    is_monthly: bool
    has_later_rows: bool
    entries: Entries
    follow_up: FollowUpSoFar | None
    not_randomized: int
    first_screened: dict[str, float]
    """By site, if the log has screening dates."""
    idle_from: dict[str, datetime.date]
    """For each site whose first row counts no patients, that row's date."""
    notes: tuple[str, ...]

    @property
    def entry(self) -> Floats:
        """Each patient's day of randomization."""
        return self.entries.days

    @property
    def screen_failure(self) -> float:
        """The share of those screened who are not randomized; 0 until someone is."""
        randomized = len(self.entry)
        return self.not_randomized / (self.not_randomized + randomized) if randomized else 0.0

    @property
    def cut(self) -> int:
        """The first day of the future."""
        return self.as_of.toordinal() + 1

    def labels(self, column: str | None) -> list[str]:
        """Each patient's value in a column; empty ones for no column."""
        labels = self.table.labels(column) if column else [""] * len(self.table.lines)
        return [labels[row] for row in self.rows]

    def lines_of(self, patients: Flags) -> str:
        """The lines on which the marked patients are."""
        return lines_named([self.table.lines[row] for row in np.unique(self.rows[patients])])


def read_log(settings: SoFarSettings, whole: Table) -> Log:
    """Raises `FileError`, with the rows at fault. Rows from after the cut need only a date."""
    notes: list[str] = []
    settings = with_adam_columns(settings, whole)
    table = wanted_rows(settings, whole, notes)
    if settings.dates is None:
        mend = f"name it with `dates`; its columns are {', '.join(table.columns)}"
        raise FileError("nothing says which column has the randomization dates", mend)
    texts = table.labels(settings.dates)
    dated = table.only([bool(text) for text in texts])
    days, is_monthly = _entry_days(dated, settings)
    as_of = _whole_months(settings.as_of, notes) if is_monthly else settings.as_of
    seen = dated.only(is_seen := days <= (as_of.toordinal() if as_of else math.inf))
    if as_of:
        note_late_dates(dated, days, notes)
    if not is_seen.all():
        notes.append(f"Rows from after the cut are not seen: {(~is_seen).sum():,} of them.")
    days = days[is_seen]
    mind_early_dates(seen, days, notes)
    check_rows(seen, settings, days, is_monthly, notes)

    rows = _patient_rows(seen, settings)
    entries = Entries(days[rows], days[rows], days[rows])
    if is_monthly:
        entries = _within_months(seen, settings, rows, days[rows])
        notes.append(
            "The log gives only months, so each site's patients are spread evenly in each."
        )
    told = read_follow_up(settings, seen, entries, notes)
    as_of = as_of or _last_date(seen, settings, days, told, is_monthly, notes)
    cut = as_of.toordinal() + 1
    failed, first_screened = _screening(table, settings, as_of, notes)
    follow_up = told and at_the_cut(told, seen, entries, cut, settings, notes)
    return Log(
        settings=settings,
        table=seen,
        rows=rows,
        as_of=as_of,
        is_monthly=is_monthly,
        has_later_rows=not is_seen.all(),
        entries=entries,
        follow_up=follow_up,
        not_randomized=failed,
        first_screened=first_screened,
        idle_from=_idle_from(seen, settings, days, rows),
        notes=tuple(notes),
    )


def _entry_days(table: Table, settings: SoFarSettings) -> tuple[Floats, bool]:
    """Each row's date, and whether those stand for whole months."""
    texts = table.labels(settings.dates or "")
    dates = read_dates([*map(as_first_of_month, texts)], table.lines, settings.date_order)
    is_monthly = bool(texts) and are_months(texts, dates)
    if not is_monthly:
        lack_a_day = (as_first_of_month(text) != text for text in texts)
        refuse_rows(table, lack_a_day, "a date has no day, though others do", "add the day")
    return np.array([date.toordinal() for date in dates], float), is_monthly


def _whole_months(as_of: datetime.date | None, notes: list[str]) -> datetime.date | None:
    """A month's count is not known until the month is over."""
    if as_of is None or as_of == last_of_month(as_of):
        return as_of
    earlier = as_of.replace(day=1) - datetime.timedelta(1)
    notes.append(f"The log gives only months, so the cut is moved back from {as_of} to {earlier}.")
    return earlier


def _patient_rows(table: Table, settings: SoFarSettings) -> Ints:
    if not settings.count:
        return np.arange(len(table.lines))
    counts = np.array(table.numbers(settings.count))
    what = f"'{settings.count}' is not a number of patients"
    refuse_rows(table, ~((counts >= 0) & (counts == counts.round())), what, "write 0 or more")
    if counts.sum() > limits.PATIENTS:
        raise FileError(f"it counts {counts.sum():,.0f} patients", f"keep to {limits.PATIENTS:,}")
    return np.repeat(np.arange(len(counts)), counts.astype(int))


def _idle_from(
    table: Table, settings: SoFarSettings, days: Floats, rows: Ints
) -> dict[str, datetime.date]:
    if not (settings.count and settings.site):
        return {}
    counts = np.bincount(rows, minlength=len(days))
    firsts: dict[str, tuple[float, int]] = {}
    for day, count, site in sorted(zip(days, counts, sites_of(table, settings), strict=True)):
        firsts.setdefault(site, (day, count))
    return {site: _date(day) for site, (day, count) in firsts.items() if not count}


def _date(day: float) -> datetime.date:
    return datetime.date.fromordinal(int(day))


def _month_ends(days: Floats) -> Floats:
    ends = {day: last_of_month(_date(day)).toordinal() for day in set(days.tolist())}
    return np.array([ends[day] for day in days.tolist()], float)


def _later_dates(table: Table, settings: SoFarSettings, *columns: str | None) -> list[Floats]:
    """The days in these columns, and those of outcomes and of leaving, where the log has them."""
    leaving = settings.dropout if dropouts_are_dated(settings, table) else None
    named = filter(None, (*columns, settings.outcome_date, leaving))
    return [day_numbers(table, column, settings.date_order) for column in named]


def _within_months(table: Table, settings: SoFarSettings, rows: Ints, firsts: Floats) -> Entries:
    """Days spread over each month, but none after something else that the patient did in it."""
    days = _spread(firsts, [*np.array(sites_of(table, settings))[rows]])
    for later in _later_dates(table, settings, settings.event_date, settings.last_contact):
        days = np.fmin(days, np.maximum(later[rows], firsts))
    return Entries(days, firsts, _month_ends(firsts))


def _spread(firsts: Floats, sites: list[str]) -> Floats:
    """Each site's patients of a month, on evenly spaced days of it."""
    keys = list(zip(firsts.tolist(), sites, strict=True))
    totals, placed, days = Counter(keys), Counter[tuple[float, str]](), []
    for key in keys:
        length = last_of_month(_date(key[0])).day
        days.append(key[0] + (placed[key] + 0.5) * length // totals[key])
        placed[key] += 1
    return np.array(days)


def _last_date(
    table: Table,
    settings: SoFarSettings,
    days: Floats,
    told: Told | None,
    is_monthly: bool,
    notes: list[str],
) -> datetime.date:
    if not len(table.lines):
        raise FileError("nobody in it is randomized", "check `dates`, or give the cut as `as_of`")
    known = np.array([days, *_later_dates(table, settings), *([told.earliest_end] if told else [])])
    last_days = np.where(np.isfinite(known), known, 0).max(axis=0)
    mind_the_cut(table, last_days, is_monthly, notes)
    last = _date(last_days.max())
    return last_of_month(last) if is_monthly else last


def _screening(
    table: Table, settings: SoFarSettings, as_of: datetime.date, notes: list[str]
) -> tuple[int, dict[str, float]]:
    """How many are screened by the cut and not randomized, and each site's first screening."""
    is_out = np.array([not text for text in table.labels(settings.dates or "")], bool)
    if not settings.screened:
        if is_out.any():
            lines = rows_named(table, is_out)
            notes.append(f"Rows with no randomization date are left out: {lines}.")
        return 0, {}
    screened = day_numbers(table, settings.screened, settings.date_order)
    entry = np.full(len(screened), np.inf)
    days, is_monthly = _entry_days(table.only(~is_out), settings)
    entry[~is_out] = _month_ends(days) if is_monthly else days
    is_seen, last = screened <= as_of.toordinal(), as_of.toordinal()
    what = "a patient is randomized before being screened"
    refuse_rows(table, (entry < screened) & (entry <= last), what, "correct whichever is wrong")
    refuse_rows(table, is_out & np.isnan(screened), "a row has neither date", "fill one in")
    first: dict[str, float] = {}
    for site, day in zip(sites_of(table, settings), screened.tolist(), strict=True):
        if day <= last and (site or not settings.site):
            first[site] = min(day, first.get(site, day))
    if count := int((is_seen & (entry > last)).sum()):
        notes.append(f"{count:,} are screened and not randomized, and count as screen failures.")
    return count, first
