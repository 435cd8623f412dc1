"""When a laid-out trial's looks fall, and when it ends if none of them stops it."""

from typing import NamedTuple

import numpy as np

from trialconduct.core.units import NEVER, Ticks
from trialconduct.engine.timetable import Milestone, Schedule
from trialconduct.fast.arrays import count_by, own
from trialconduct.fast.paths import Course
from trialconduct.plan.plan import Plan
from trialconduct.stats.arrays import Ints
from trialconduct.stats.kernels import inlined, kernel


class Rules(NamedTuple):
    listed: Ints
    """A milestone in each row."""
    every_outcomes: int
    every_ticks: int
    is_in_order: bool
    ends_with_list: bool
    max_events: int
    follow_up: int
    runs_to_last_day: bool
    last_tick: int


class Moment(NamedTuple):
    """The latest look; its tick is NEVER once there is no other."""

    tick: int
    outcomes: int
    stage: int
    repeat_outcomes: int
    repeat_tick: int
    ends: int
    """When the trial will, as far as is settled."""
    complete: int
    """When the plan has nothing more to wait for."""
    idle: int
    """When nothing is left to happen, in a trial that is never complete."""


def rules_of(plan: Plan) -> Rules:
    schedule = plan.monitors[0].schedule if plan.monitors else Schedule(())
    return Rules(
        np.array(schedule.listed, np.int64).reshape(-1, 3),
        *(schedule.every or Milestone())[:2],
        schedule.is_in_order,
        schedule.ends_trial,
        plan.end.events,
        plan.end.follow_up,
        plan.end.waits_for_limit,
        plan.end.time_limit,
    )


@inlined
def when(reported: Ticks, outcomes: int) -> int:
    return int(reported[outcomes - 1]) if outcomes <= len(reported) else NEVER


@kernel
def unaided_end(course: Course, row: int, rules: Rules, closes: int) -> tuple[int, int]:
    """When it is complete and when idle, if enrollment closes then."""
    randomized, due = own(course.randomized, row), own(course.due, row)
    patients = count_by(randomized, min(closes, NEVER - 1))
    complete = NEVER
    if rules.max_events < NEVER:
        observed, reported, events = own(course.observed, row), own(course.reported, row), 0
        for place in range(len(observed)):
            events += observed[place] < patients
            if events == rules.max_events:
                complete = reported[place]
                break
    if closes == NEVER:
        return complete, NEVER
    all_in = quiet = closes
    cured = own(course.cured, row)
    for patient in range(patients):
        all_in = max(all_in, due[patient])
        quiet = max(quiet, 0 if cured[patient] else due[patient])
    if rules.follow_up < NEVER and patients:
        return min(complete, all_in, max(randomized[patients - 1] + rules.follow_up, closes)), NEVER
    return min(complete, all_in), NEVER if all_in == quiet or rules.runs_to_last_day else quiet


@kernel
def opening(course: Course, row: int, rules: Rules) -> Moment:
    complete, idle = unaided_end(course, row, rules, own(course.closes, row))
    return Moment(-1, 0, 0, NEVER, NEVER, complete, complete, idle)


@inlined
def _reached(reported: Ticks, listed: Ints, look: int) -> int:
    by_count, by_date = when(reported, listed[look, 0]), int(listed[look, 1])
    return max(by_count, by_date) if listed[look, 2] else min(by_count, by_date)


@inlined
def next_look(
    reported: Ticks,
    rules: Rules,
    latest: Moment,
    extra_outcomes: int,
    extra_tick: int,
    horizon: int,
) -> Moment:
    """The extra look is the first of those that the monitor asked for."""
    now, outcomes, stage, repeat_outcomes, repeat_tick, ends, complete, idle = latest
    listed = rules.listed
    tick = min(when(reported, min(repeat_outcomes, extra_outcomes)), repeat_tick, extra_tick)
    last_date = extra_tick if extra_tick < NEVER else 0
    first, end = (stage, stage + 1) if rules.is_in_order else (0, len(listed))
    for look in range(first, end if stage < len(listed) else 0):
        if _reached(reported, listed, look) > now:
            tick = min(tick, _reached(reported, listed, look))
            last_date = max(last_date, listed[look, 1] if listed[look, 1] < NEVER else 0)
    # An idle trial waits only for looks that have a date of their own.
    quiet = max(idle, last_date, now)
    if tick > quiet or tick == quiet == idle:
        ends = min(ends, quiet)
    if tick > min(ends, rules.last_tick) or tick >= horizon:
        return Moment(NEVER, outcomes, stage, NEVER, NEVER, ends, complete, idle)
    while outcomes < len(reported) and reported[outcomes] <= tick:
        outcomes += 1
    if stage < len(listed):
        stage = _listed_passed(reported, rules, stage, tick)
        if stage == len(listed):
            repeat_outcomes = min(listed[-1, 0], outcomes) + rules.every_outcomes
            repeat_tick = min(listed[-1, 1], tick) + rules.every_ticks
    if outcomes >= repeat_outcomes:
        steps = _steps(outcomes - repeat_outcomes, rules.every_outcomes)
        stage, repeat_outcomes = stage + steps, repeat_outcomes + steps * rules.every_outcomes
    if tick >= repeat_tick:
        steps = _steps(tick - repeat_tick, rules.every_ticks)
        stage, repeat_tick = stage + steps, repeat_tick + steps * rules.every_ticks
    return Moment(tick, outcomes, stage, repeat_outcomes, repeat_tick, ends, complete, idle)


@inlined
def _steps(past: int, every: int) -> int:
    return 1 if past < every else past // every + 1


@inlined
def _listed_passed(reported: Ticks, rules: Rules, stage: int, tick: int) -> int:
    looks, passed = len(rules.listed), 0
    if rules.is_in_order:
        while stage < looks and _reached(reported, rules.listed, stage) <= tick:
            stage += 1
        return stage
    for look in range(looks):
        passed += _reached(reported, rules.listed, look) <= tick
    is_over = rules.ends_with_list and _reached(reported, rules.listed, looks - 1) <= tick
    return looks if is_over else passed


@kernel
def next_looks(course: Course, rules: Rules, rows: Ints, moments: Ints, is_first: bool) -> None:
    """Move these rows of `moments` on to their next scheduled look."""
    for row in rows:
        m = moments[row]
        latest = Moment(m[0], m[1], m[2], m[3], m[4], m[5], m[6], m[7])
        if is_first:
            latest = opening(course, row, rules)
        reported, horizon = own(course.reported, row), own(course.horizon, row)
        for place, value in enumerate(next_look(reported, rules, latest, NEVER, NEVER, horizon)):
            m[place] = value
