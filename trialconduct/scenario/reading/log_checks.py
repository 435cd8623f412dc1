"""Faults of a log that would give a plausible forecast: mistyped years and miscounted patients."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np

from trialconduct.core.units import DAYS_IN
from trialconduct.scenario.reading.log_rows import refuse_rows, rows_named
from trialconduct.scenario.settings.so_far import SoFarSettings
from trialconduct.stats.arrays import Flags, Floats
from trialconduct.tables.errors import FileError
from trialconduct.tables.lookalikes import lookalike_notes
from trialconduct.tables.table import Table
from trialconduct.tables.text import fold

_PATIENT_HEADER = re.compile(
    r"u?subjid|id|(?:patient|subject|participant)(?:id|no|nr|num|number)?"
    r"|(?:record|subj|pat|pt)(?:id|no|nr|num|number)"
)
_COUNT_HEADER = re.compile(r"n|count|patients|subjects|participants|randomi[sz]ed|enroll?ed")
# A gap is unusual if it is this many times the mean of so many before it.
_TIMES_THE_USUAL, _USUAL_GAPS = 10, 20
_MOST_LONE = 3
# A real trial's last patients can trail the rest by months.
_LONGEST_TAIL = DAYS_IN["year"] / 2
_LONGEST_FALSE_START = 5 * DAYS_IN["year"]


def _strays(days: Floats, least_gap: float = DAYS_IN["year"]) -> Flags:
    """The few days that lie further beyond the rest than twice what all the rest span."""
    known = np.sort(days[np.isfinite(days)])
    for first in range(max(len(known) - max(len(known) // 10, 1), 2), len(known)):
        if known[first] - known[first - 1] > max(2 * (known[first - 1] - known[0]), least_gap):
            return np.isin(days, known[first:])
    return np.zeros(len(days), bool)


def _lone_last(days: Floats, least_gap: float) -> Flags:
    """The last day or few, if they come after a gap far longer than those before."""
    known = np.sort(days)
    gaps = np.diff(known)
    for place in range(max(len(gaps) - min(_MOST_LONE, len(known) // 5), 1), len(gaps)):
        if gaps[place] > max(_TIMES_THE_USUAL * gaps[:place][-_USUAL_GAPS:].mean(), least_gap):
            return np.isin(days, known[place + 1 :])
    return np.zeros(len(days), bool)


def mind_early_dates(table: Table, days: Floats, notes: list[str]) -> None:
    """A trial may stall for a year after its first patient, but hardly for five."""
    what, mend = "a date is far earlier than all the others", "correct its year"
    refuse_rows(table, _strays(-days, _LONGEST_FALSE_START), what, mend)
    if (early := _strays(-days)).any():
        lines = rows_named(table, early)
        notes.append(f"The date on {lines} is far earlier than all the others. Is its year right?")


def note_late_dates(table: Table, days: Floats, notes: list[str]) -> None:
    """For a log whose cut is given, which a mistyped year then cannot move."""
    if (late := _strays(days)).any():
        lines = rows_named(table, late)
        notes.append(f"The date on {lines} is far later than all the others. Is its year right?")


def mind_the_cut(table: Table, last_days: Floats, is_monthly: bool, notes: list[str]) -> None:
    """Given each row's last date, of which the latest is to be the cut."""
    is_stray = _strays(last_days) | _lone_last(last_days, _LONGEST_TAIL)
    what = "a date is far in the future, beside all the others, and would be taken as the cut"
    refuse_rows(table, is_stray, what, "correct it or, if it is right, give the cut as `as_of`")
    if (is_lone := _lone_last(last_days, 62 if is_monthly else 31)).any():
        notes.append(
            f"The cut is set by {rows_named(table, is_lone)}, long after all the others. If that "
            "is mistyped, the forecast is far too late: correct it, or give `as_of`."
        )


def sites_of(table: Table, settings: SoFarSettings) -> list[str]:
    """Each row's site; empty ones if the log has none."""
    return table.labels(settings.site) if settings.site else [""] * len(table.lines)


def check_rows(
    table: Table, settings: SoFarSettings, days: Floats, is_monthly: bool, notes: list[str]
) -> None:
    """Each row must have its site, and count its patients once."""
    sites = sites_of(table, settings)
    if settings.site:
        refuse_rows(table, (not site for site in sites), "a site is missing", "fill it in")
        notes += lookalike_notes(table, table.find(settings.site), settings.file)
    headed = (name for name in table.columns if _PATIENT_HEADER.fullmatch(_squeezed(name)))
    if not settings.count and (column := settings.patient or next(headed, None)):
        _refuse_repeated_patients(table, settings, column)
        return
    is_copy = _repeated(list(zip(*table.columns.values(), strict=True)))
    shares_a_date = _repeated(list(zip(days.tolist(), sites, strict=True)))
    if settings.count:
        if settings.site:
            refuse_rows(table, is_copy, "a row is there more than once", "keep one, or add them up")
        if any(shares_a_date):
            lines = rows_named(table, shares_a_date)
            notes.append(f"Counts with the same date and site are added up: {lines}.")
        return
    if is_monthly and not (settings.event or settings.event_date or settings.outcome):
        _refuse_unnamed_counts(table, settings, any(shares_a_date))
    # With only a date and a site, two patients' rows are often alike.
    if len(table.columns) > 2 and any(is_copy):
        notes.append(
            "Rows that are alike in every column each count as a patient: "
            f"{rows_named(table, is_copy)}. Name a `patient` column to find duplicates."
        )


def _squeezed(header: str) -> str:
    return re.sub(r"[\W_]", "", fold(header).replace("#", "no"))


def _repeated(keys: Sequence[Hashable]) -> list[bool]:
    counts = Counter(keys)
    return [counts[key] > 1 for key in keys]


def _refuse_repeated_patients(table: Table, settings: SoFarSettings, column: str) -> None:
    numbers = table.labels(column)
    # Where nobody has said that they are the trial's numbers, each site may have its own.
    are_the_trials = settings.patient or fold(column) == "usubjid"
    places = [""] * len(numbers) if are_the_trials else sites_of(table, settings)
    repeated = _repeated(list(zip(places, numbers, strict=True)))
    is_twice = [bool(number) and each for number, each in zip(numbers, repeated, strict=True)]
    if any(is_twice):
        what = f"patient {numbers[is_twice.index(True)]} is there more than once"
        mend = "keep one row for each patient, or pick one with `where`"
        refuse_rows(table, is_twice, what, mend)


def _refuse_unnamed_counts(table: Table, settings: SoFarSettings, months_repeat: bool) -> None:
    named = {fold(name) for name in (settings.dates, settings.site, settings.arm) if name}
    for name in table.columns:
        cells = [cell for cell in table.as_written(name) if cell]
        is_whole = fold(name) not in named and all(map(str.isdecimal, cells))
        is_likely = not months_repeat or _COUNT_HEADER.fullmatch(_squeezed(name))
        if is_whole and is_likely and any(int(cell) > 1 for cell in cells):
            mend = "name it with `count`; or, if each row is one patient, add a column `patient`"
            raise FileError(f"it has months, and '{name}' looks like their counts", mend)
