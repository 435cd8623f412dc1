"""When a laid-out trial's looks fall, and when it ends if none of them stops it."""

from typing import Any, NamedTuple

import numpy as np

from trialconduct.core.units import NEVER, Ticks
from trialconduct.fast.arrays import count_by, own
from trialconduct.fast.landmarks import date_of
from trialconduct.fast.paths import ComparisonPaths, Course
from trialconduct.fast.stops import date_look
from trialconduct.plan.ending import PlannedEnd, complete_at, ends_at, idle_at
from trialconduct.plan.meetings import next_cut
from trialconduct.plan.plan import Plan
from trialconduct.plan.schedule import (
    Milestone,
    Progress,
    Schedule,
    advance,
    beginning,
    comes_with,
    last_awaited,
    look_places,
)
from trialconduct.stats.arrays import Ints
from trialconduct.stats.kernels import inlined, kernel

_MILESTONE = np.dtype([("outcomes", np.int64), ("tick", np.int64), ("both", np.bool_)], align=True)


class Rules(NamedTuple):
    """A plan's calendar, in types that compiled code can take."""

    schedule: Schedule
    end: PlannedEnd


class Moment(NamedTuple):
    """Where a trial stands at its latest look. The tick is NEVER once there is no other look."""

    tick: int
    outcomes: int
    progress: Progress
    ends: int
    """When the trial will end, as far as is settled."""
    complete: int
    idle: int


MOMENT_FIELDS = len(Moment._fields) + len(Progress._fields) - 1


def rules_of(plan: Plan, paths: ComparisonPaths) -> Rules:
    """The listed looks and cuts become arrays, so that one compilation serves any number.

    The looks have a row for each trial if a rule dates any. `of_one_trial` picks the row.
    """
    schedule = plan.monitors[0].schedule if plan.monitors else Schedule()
    listed: Any = np.array([[look[:3] for look in schedule.listed]], _MILESTONE)
    if ruled := [(place, look) for place, look in enumerate(schedule.listed) if look.rule]:
        listed = listed.repeat(paths.rows, axis=0)
        for place, look in ruled:
            listed["tick"][:, place] = date_of(look, paths)
    cuts: Any = np.array(schedule.meetings.cuts, np.int64)
    meetings = schedule.meetings._replace(cuts=cuts)
    return Rules(schedule._replace(listed=listed, meetings=meetings), without_look(plan.end))


def without_look(end: PlannedEnd) -> PlannedEnd:
    """The planned end for compiled code, which finds the final look in its trial's schedule."""
    return end._replace(look=Milestone())


@kernel
def of_one_trial(rules: Rules, row: int) -> Rules:
    """A block's calendar, with the listed looks of this trial."""
    listed, every, is_in_order, ends_trial, meetings = rules.schedule
    rows: Any = listed
    return Rules(Schedule(own(rows, row), every, is_in_order, ends_trial, meetings), rules.end)


@inlined
def when_in(reported: Ticks, outcomes: int) -> int:
    """The tick at which this many outcomes are in; NEVER if there are fewer."""
    return int(reported[outcomes - 1]) if outcomes <= len(reported) else NEVER


@kernel
def unaided_end(course: Course, row: int, end: PlannedEnd, closed: int) -> tuple[int, int]:
    """When a trial is complete, and when it is idle, if enrollment closes at this tick."""
    randomized, due, cured = (
        own(course.randomized, row),
        own(course.due, row),
        own(course.cured, row),
    )
    patients = count_by(randomized, min(closed, NEVER - 1))
    events_in = NEVER
    if end.events < NEVER:
        observed, reported, events = own(course.observed, row), own(course.reported, row), 0
        for place in range(len(observed)):
            events += observed[place] < patients
            if events == end.events:
                events_in = reported[place]
                break
    all_in = only_cured_left = 0
    for patient in range(patients if closed < NEVER else 0):
        all_in = max(all_in, due[patient])
        only_cured_left = max(only_cured_left, 0 if cured[patient] else due[patient])
    last_in = randomized[patients - 1] if patients else 0
    complete = complete_at(end, events_in, closed, last_in, all_in)
    return complete, idle_at(end, closed, only_cured_left)


@kernel
def before_looks(course: Course, row: int, rules: Rules) -> Moment:
    """Where a trial stands before its first look."""
    complete, idle = unaided_end(course, row, rules.end, own(course.closes, row))
    progress, opens = beginning(rules.schedule), own(course.opens, row)
    if opens == NEVER:
        progress = Progress(0, NEVER, NEVER, 0)
    elif opens:  # looks that are dated before a late opening are not held
        progress = advance(rules.schedule, progress, 0, opens)
    return Moment(opens if 0 < opens < NEVER else -1, 0, progress, complete, complete, idle)


@inlined
def next_look(
    reported: Ticks, rules: Rules, latest: Moment, extra_count: int, extra_date: int, horizon: int
) -> Moment:
    """Go on to the next look, which may be the extra one that the monitor has asked for."""
    now, outcomes, progress, ends, complete, idle = latest
    while True:
        count, date = min(progress.next_count, extra_count), min(progress.next_date, extra_date)
        tick = min(when_in(reported, count), date)
        if len(rules.schedule.meetings.cuts):
            tick = min(next_cut(rules.schedule.meetings, tick), _final_look(reported, rules, now))
        awaited = max(last_awaited(rules.schedule, progress, extra_date), now)
        # The end is settled unless a look comes first, and so could ask for another.
        unaided = ends_at(ends, idle, awaited)
        if tick > unaided or tick == unaided == idle:
            ends = unaided
        if tick > min(ends, rules.end.time_limit) or tick >= horizon:
            return Moment(NEVER, outcomes, progress, ends, complete, idle)
        while outcomes < len(reported) and reported[outcomes] <= tick:
            outcomes += 1
        now, progress = tick, advance(rules.schedule, progress, outcomes, tick)
        if progress.stage > latest.progress.stage or outcomes >= extra_count or now >= extra_date:
            return Moment(now, outcomes, progress, ends, complete, idle)


@inlined
def _final_look(reported: Ticks, rules: Rules, now: int) -> int:
    """When the look that is the planned end comes, if that is after now. It waits for no cut."""
    if not rules.schedule.ends_trial:
        return NEVER
    final = rules.schedule.listed[len(rules.schedule.listed) - 1]
    tick = comes_with(final, when_in(reported, final.outcomes))
    return tick if tick > now else NEVER


@kernel
def next_looks(
    course: Course, calendar: Rules, rows: Ints, moments: Ints, held: int, look_ticks: Ticks
) -> None:
    """Move these trials on to their next look, with so many `held`. `moments` are flattened."""
    for row in rows:
        m, rules = moments[row], of_one_trial(calendar, row)
        latest = Moment(m[0], m[1], Progress(m[2], m[3], m[4], m[5]), m[6], m[7], m[8])
        if held == 0:
            latest = before_looks(course, row, rules)
        reported, horizon = own(course.reported, row), own(course.horizon, row)
        m[0], m[1], progress, m[6], m[7], m[8] = next_look(
            reported, rules, latest, NEVER, NEVER, horizon
        )
        m[2], m[3], m[4], m[5] = progress
        places = look_places(rules.schedule, held + 1, latest.progress.stage, progress.stage)
        if m[0] < NEVER:
            date_look(look_ticks, row, places, m[0])
