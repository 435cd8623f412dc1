"""Where each patient of a log stands at the cut: event, left the trial, or still followed."""

from typing import NamedTuple

import numpy as np

from trialconduct.patients.learned import FollowUpSoFar
from trialconduct.scenario.reading.log_rows import refuse_rows, rows_named
from trialconduct.scenario.settings.so_far import SoFarSettings
from trialconduct.stats.arrays import Flags, Floats
from trialconduct.tables.dates import DateOrder, read_dates
from trialconduct.tables.errors import FileError
from trialconduct.tables.events import read_events
from trialconduct.tables.table import Table

_NEWEST, _LONG_UNSEEN = 10, 183


class Entries(NamedTuple):
    """The patients' days of randomization. In a log of months, each is known only to its month."""

    days: Floats
    earliest: Floats
    latest: Floats


class Told(NamedTuple):
    """All that the file tells of each patient's follow-up, whatever the cut."""

    days: Floats
    """To the event or the last contact; infinite if there is neither."""
    has_event: Flags
    left_on: Floats
    earliest_end: Floats
    latest_end: Floats
    """The days between which it ended, since a time may be rounded or count from a month."""


def day_numbers(table: Table, column: str, order: DateOrder | None) -> Floats:
    """A column's dates as ordinals, with NaN where there is none."""
    texts, days = table.labels(column), np.full(len(table.lines), np.nan)
    places = [place for place, text in enumerate(texts) if text]
    dates = read_dates([texts[k] for k in places], [table.lines[k] for k in places], order)
    days[places] = [date.toordinal() for date in dates]
    return days


def marks(table: Table, column: str | None, value: str | None, setting: str) -> Floats:
    """1 where the column has the mark, 0 where it has another, and NaN where it is empty."""
    if column is None:
        return np.zeros(len(table.lines))
    return np.array(read_events(table, table.find(column), value, f"`{setting}`", True))


def dropouts_are_dated(settings: SoFarSettings, table: Table) -> bool:
    """Whether the `dropout` column holds the dates of leaving, and not marks."""
    return bool(
        settings.dropout and not settings.dropout_value and table.is_dates(settings.dropout)
    )


def days_of_leaving(settings: SoFarSettings, table: Table, entry: Floats) -> Floats:
    """Infinite for one who has not left, and minus infinite for one who is marked with no date."""
    if not dropouts_are_dated(settings, table):
        marked = marks(table, settings.dropout, settings.dropout_value, "dropout_value") == 1
        return np.where(marked, -np.inf, np.inf)
    days = day_numbers(table, settings.dropout or "", settings.date_order)
    refuse_rows(table, days < entry, "a patient leaves before their entry", "correct the date")
    return np.where(np.isnan(days), np.inf, days)


def read_follow_up(
    settings: SoFarSettings, table: Table, entries: Entries, notes: list[str]
) -> Told | None:
    """None if the log has no events."""
    entry = entries.days
    if settings.time and settings.unit:
        days = np.array(table.numbers(settings.time)) * settings.unit
    elif settings.event_date:
        days = day_numbers(table, settings.event_date, settings.date_order) - entry
    elif settings.event:
        raise FileError("nothing says when its events were", "name `time` or `event_date` too")
    else:
        return None
    events = 1.0 * ~np.isnan(days)
    if settings.event:
        events = marks(table, settings.event, settings.event_value, "event_value")
    lacks_a_date = np.isnan(days) & (events == 1)
    if settings.last_contact:
        seen = day_numbers(table, settings.last_contact, settings.date_order) - entry
        days = np.where(np.isnan(days), seen, days)
    left_on = np.where(events == 1, np.inf, days_of_leaving(settings, table, entry))
    days = np.where(np.isfinite(left_on), np.fmin(days, left_on - entry), days)
    if not (settings.event or settings.last_contact):
        mend = "put the dates of leaving in the `dropout` column, or name `last_contact`"
        refuse_rows(table, left_on == -np.inf, "nothing says when a patient left", mend)
    needs_contact = bool(settings.time or settings.last_contact) | (left_on < np.inf)
    if (is_unknown := lacks_a_date | np.isnan(events) | (np.isnan(days) & needs_contact)).any():
        notes.append(
            f"Follow-up is missing on {rows_named(table, is_unknown)}. "
            "Those patients count as last seen on the day of their entry, with no event."
        )
        days, events = np.where(is_unknown, 0, days), np.where(is_unknown, 0, events)
    what = "the event or last contact comes before the patient's entry"
    refuse_rows(table, days < 0, what, "correct whichever date is wrong")
    days = np.where(np.isnan(days), np.inf, days)
    return Told(days, events == 1, left_on, *_ends(days, entries, settings))


def _ends(days: Floats, entries: Entries, settings: SoFarSettings) -> tuple[Floats, Floats]:
    """The earliest and the latest day on which each follow-up may have ended."""
    if not settings.unit:
        return entries.days + days, entries.days + days
    earliest, latest = entries.earliest + days, entries.latest + days
    if settings.unit <= 1:
        return earliest, latest
    step = _last_digit(days[np.isfinite(days)] / settings.unit) * settings.unit
    # A time may be rounded to the nearest step, or count only the steps that are completed.
    return np.ceil(earliest - max(step, 1) / 2), latest + max(step, 0.5)


def _last_digit(numbers: Floats) -> float:
    """What the numbers are rounded to, or 0 if that is too fine to matter."""
    steps = (1, 0.5, 0.1, 0.01, 0.001)
    return next((s for s in steps if np.allclose(numbers / s, np.round(numbers / s), rtol=0)), 0)


def at_the_cut(
    told: Told, table: Table, entries: Entries, cut: int, settings: SoFarSettings, notes: list[str]
) -> FollowUpSoFar:
    """What is known when the day with the ordinal `cut` begins. Assumptions go into `notes`."""
    entry, days, longest = entries.days, told.days, settings.followed_for or np.inf
    if not (np.isfinite(days) & (told.earliest_end >= cut)).any():
        # The file ends by the cut, so only rounding can have put a time beyond it.
        days = np.where(np.isfinite(days) & (entry + days >= cut), cut - 1 - entry, days)
    ends = entry + days
    has_event = told.has_event & (ends < cut)
    if (is_too_late := has_event & (days > longest)).any():
        notes.append(
            f"Events that come after `followed_for` do not count: {rows_named(table, is_too_late)}."
        )
        has_event &= ~is_too_late
    # One who is seen on the last day is known to the end of it.
    is_current = ~has_event & (told.latest_end >= cut - 1)
    has_left = (told.left_on < cut) & (ends < cut)
    days = np.where(is_current & ~has_left, cut - entry, days)
    is_done = ~has_event & (days >= longest)
    # A log of months is cut at a month's end, though it may have been taken earlier in that month.
    is_recent = told.latest_end >= cut - 1 - (entries.latest - entries.earliest)
    unexplained = ~(has_event | has_left | is_recent | is_done)
    if unexplained.any() and not settings.dropout:
        # A log that has its newest patients up to date has the rest so too, unless they have left.
        newest = np.argsort(entry, kind="stable")
        newest = newest[(~has_event & (entry < cut - 1))[newest]][-_NEWEST:]
        have_left = 2 * is_current[newest].sum() >= len(newest)
        has_left = unexplained & have_left
        verdict = "to have left the trial" if have_left else "to go on from their last contact"
        notes.append(
            f"Of those with no event, {unexplained.sum():,} were last seen before the cut. They "
            f"are taken {verdict}. Name a `dropout` column to say who has left."
        )
    going_on = unexplained & ~has_left
    if long_unseen := int((going_on & (ends < cut - _LONG_UNSEEN)).sum()):
        notes.append(
            f"Of those who are taken to be in follow-up, {long_unseen:,} are unseen for over "
            "six months. If their follow-up is over, the events are forecast too early: mark them "
            "as dropouts, or set `followed_for`."
        )
    return FollowUpSoFar(np.where(is_done, longest, days), has_event, has_left & ~is_done)
