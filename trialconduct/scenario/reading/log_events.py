"""Where each patient of a log stands at the cut: event, left the trial, or still followed."""

from itertools import compress

import numpy as np

from trialconduct.patients.learned import FollowUpSoFar
from trialconduct.scenario.reading.log_rows import lines_named, refuse_rows
from trialconduct.scenario.settings.so_far import SoFarSettings
from trialconduct.stats.arrays import Floats
from trialconduct.tables.dates import DateOrder, read_dates
from trialconduct.tables.errors import FileError
from trialconduct.tables.events import read_events
from trialconduct.tables.table import Table

_NEWEST, _LONG_UNSEEN = 10, 183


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


def read_follow_up(
    settings: SoFarSettings, table: Table, entry: Floats, notes: list[str]
) -> FollowUpSoFar | None:
    """All that the file tells, whatever the cut. With no last contact, `days` is infinite."""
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
    has_left = marks(table, settings.dropout, settings.dropout_value, "dropout_value") == 1
    lacks_a_date = np.isnan(days) & (events == 1)
    if settings.last_contact:
        seen = day_numbers(table, settings.last_contact, settings.date_order) - entry
        days = np.where(np.isnan(days), seen, days)
    needs_contact = bool(settings.time or settings.last_contact) | has_left
    if (is_unknown := lacks_a_date | np.isnan(events) | (np.isnan(days) & needs_contact)).any():
        notes.append(
            f"Follow-up is missing on {lines_named([*compress(table.lines, is_unknown)])}. "
            "Those patients count as last seen on the day of their entry, with no event."
        )
        days, events = np.where(is_unknown, 0, days), np.where(is_unknown, 0, events)
    what = "the event or last contact comes before the patient's entry"
    refuse_rows(table, days < 0, what, "correct whichever date is wrong")
    return FollowUpSoFar(
        np.where(np.isnan(days), np.inf, days), events == 1, has_left & (events == 0)
    )


def at_the_cut(
    told: FollowUpSoFar, entry: Floats, cut: int, settings: SoFarSettings, notes: list[str]
) -> FollowUpSoFar:
    """What is known when the day with the ordinal `cut` begins. Assumptions go into `notes`."""
    ends, longest = entry + told.days, settings.followed_for or np.inf
    has_event = told.has_event & (ends < cut)
    # One who is seen on the last day is known to the end of it.
    is_current = ~has_event & (ends >= cut - 1)
    has_left = told.has_left & (ends < cut)
    days = np.where(is_current & ~has_left, cut - entry, told.days)
    is_done = ~has_event & (days >= longest)
    unexplained = ~(has_event | has_left | is_current | is_done)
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
