"""Reading the log of a running trial, as it stood at the cut."""

import datetime
import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from trialconduct import limits
from trialconduct.core.settings import as_choice
from trialconduct.core.units import DAYS_IN
from trialconduct.patients.learned import FollowUpSoFar
from trialconduct.scenario.reading.log_events import (
    at_the_cut,
    day_numbers,
    read_follow_up,
)
from trialconduct.scenario.reading.log_rows import (
    lines_named,
    refuse_rows,
    wanted_rows,
    with_adam_columns,
)
from trialconduct.scenario.settings.so_far import SoFarSettings
from trialconduct.stats.arrays import Floats, Ints
from trialconduct.tables.dates import read_dates
from trialconduct.tables.errors import FileError
from trialconduct.tables.lookalikes import lookalike_notes
from trialconduct.tables.months import are_months, as_first_of_month, last_of_month
from trialconduct.tables.table import Table
from trialconduct.tables.text import fold

_PATIENT_HEADERS = ("usubjid", "subjid", "patient", "patient_id", "subject", "subject_id", "id")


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
    entry: Floats
    follow_up: FollowUpSoFar | None
    not_randomized: int
    first_screened: dict[str, float]
    """By site, if the log has screening dates."""
    notes: tuple[str, ...]

    @property
    def cut(self) -> int:
        """The first day of the future."""
        return self.as_of.toordinal() + 1

    def labels(self, column: str | None) -> list[str]:
        """Each patient's value in a column; empty ones for no column."""
        labels = self.table.labels(column) if column else [""] * len(self.table.lines)
        return [labels[row] for row in self.rows]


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
    _mind_strays(dated, days, as_of, notes)
    seen = dated.only(is_seen := days <= (as_of.toordinal() if as_of else math.inf))
    if not is_seen.all():
        notes.append(f"Rows from after the cut are not seen: {(~is_seen).sum():,} of them.")
    _check_patients(seen, settings, notes)

    rows = _patient_rows(seen, settings)
    entry = days[is_seen][rows]
    if is_monthly:
        entry = _spread(entry, [*np.array(_sites(seen, settings))[rows]])
        notes.append(
            "The log gives only months, so each site's patients are spread evenly in each."
        )
    told = read_follow_up(settings, seen, entry, notes)
    as_of = as_of or _last_date(seen, settings, entry, told, is_monthly)
    failed, first_screened = _screening(table, settings, as_of, notes)
    follow_up = told and at_the_cut(told, entry, as_of.toordinal() + 1, settings, notes)
    return Log(
        settings,
        seen,
        rows,
        as_of,
        is_monthly,
        entry,
        follow_up,
        failed,
        first_screened,
        tuple(notes),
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


def _strays(days: Floats) -> Floats:
    """The few days that lie further beyond the rest than all the rest span, and by over a year."""
    known = np.sort(days[np.isfinite(days)])
    for first in range(max(len(known) - max(len(known) // 10, 1), 2), len(known)):
        if known[first] - known[first - 1] > max(
            2 * (known[first - 1] - known[0]), DAYS_IN["year"]
        ):
            return known[first:]
    return known[:0]


def _mind_strays(table: Table, days: Floats, as_of: datetime.date | None, notes: list[str]) -> None:
    """A mistyped year would become the start or the cut. One after a given cut does no harm."""
    late, early = np.isin(days, _strays(days)), np.isin(-days, _strays(-days))
    mend = "correct its year, or leave the row out with `where`"
    refuse_rows(table, early, "a date is far earlier than all the others", mend)
    if as_of is None or (days[late] <= as_of.toordinal()).any():
        refuse_rows(table, late, "a date is far in the future, beside all the others", mend)
    elif late.any():
        lines = lines_named(np.array(table.lines)[late].tolist())
        notes.append(f"The date on {lines} is far later than all the others. Is its year right?")


def _sites(table: Table, settings: SoFarSettings) -> list[str]:
    return table.labels(settings.site) if settings.site else [""] * len(table.lines)


def _check_patients(table: Table, settings: SoFarSettings, notes: list[str]) -> None:
    sites = _sites(table, settings)
    if settings.site:
        refuse_rows(table, (not site for site in sites), "a site is missing", "fill it in")
        notes += lookalike_notes(table, table.find(settings.site), settings.file)
    headed = (name for name in table.columns if as_choice(name) in _PATIENT_HEADERS)
    if not settings.count and (column := settings.patient or next(headed, None)):
        # Where nobody has said that they are the trial's numbers, each site may have its own.
        places = [""] * len(sites) if settings.patient or fold(column) == "usubjid" else sites
        keys = list(zip(places, table.labels(column), strict=True))
        counts = Counter(key for key in keys if key[1])
        if twice := next((key for key, count in counts.items() if count > 1), None):
            what = f"patient {twice[1]} is there more than once"
            mend = "keep one row for each patient, or pick one with `where`"
            refuse_rows(table, (counts[key] > 1 for key in keys), what, mend)


def _patient_rows(table: Table, settings: SoFarSettings) -> Ints:
    if not settings.count:
        return np.arange(len(table.lines))
    counts = np.array(table.numbers(settings.count))
    what = f"'{settings.count}' is not a number of patients"
    refuse_rows(table, ~((counts >= 0) & (counts == counts.round())), what, "write 0 or more")
    if counts.sum() > limits.PATIENTS:
        raise FileError(f"it counts {counts.sum():,.0f} patients", f"keep to {limits.PATIENTS:,}")
    return np.repeat(np.arange(len(counts)), counts.astype(int))


def _spread(firsts: Floats, sites: list[str]) -> Floats:
    """Each site's patients of a month, on evenly spaced days of it."""
    keys = list(zip(firsts.tolist(), sites, strict=True))
    totals, placed, days = Counter(keys), Counter[tuple[float, str]](), []
    for key in keys:
        length = last_of_month(datetime.date.fromordinal(int(key[0]))).day
        days.append(key[0] + (placed[key] + 0.5) * length // totals[key])
        placed[key] += 1
    return np.array(days)


def _last_date(
    table: Table,
    settings: SoFarSettings,
    entry: Floats,
    told: FollowUpSoFar | None,
    is_monthly: bool,
) -> datetime.date:
    if not len(table.lines):
        raise FileError("nobody in it is randomized", "check `dates`, or give the cut as `as_of`")
    ends = [entry + told.days] if told else []
    if settings.outcome_date:
        ends.append(day_numbers(table, settings.outcome_date, settings.date_order))
    for days in ends:
        is_stray = np.isin(days, _strays(np.concatenate([entry, days])))
        refuse_rows(table, is_stray, "a date is far in the future", "correct it, or give `as_of`")
    known = np.concatenate([entry, _entry_days(table, settings)[0], *ends])
    last = datetime.date.fromordinal(int(known[np.isfinite(known)].max()))
    return last_of_month(last) if is_monthly else last


def _screening(
    table: Table, settings: SoFarSettings, as_of: datetime.date, notes: list[str]
) -> tuple[int, dict[str, float]]:
    """How many are screened by the cut and not randomized, and each site's first screening."""
    is_out = np.array([not text for text in table.labels(settings.dates or "")], bool)
    if not settings.screened:
        if is_out.any():
            lines = lines_named(np.array(table.lines)[is_out].tolist())
            notes.append(f"Rows with no randomization date are left out: {lines}.")
        return 0, {}
    screened = day_numbers(table, settings.screened, settings.date_order)
    entry = np.full(len(screened), np.inf)
    entry[~is_out] = _entry_days(table.only(~is_out), settings)[0]
    is_seen, last = screened <= as_of.toordinal(), as_of.toordinal()
    what = "a patient is randomized before being screened"
    refuse_rows(table, (entry < screened) & (entry <= last), what, "correct whichever is wrong")
    refuse_rows(table, is_out & np.isnan(screened), "a row has neither date", "fill one in")
    first: dict[str, float] = {}
    for site, day in zip(_sites(table, settings), screened.tolist(), strict=True):
        if day <= last and (site or not settings.site):
            first[site] = min(day, first.get(site, day))
    if count := int((is_seen & (entry > last)).sum()):
        notes.append(f"{count:,} are screened and not randomized, and count as screen failures.")
    return count, first
