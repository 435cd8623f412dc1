"""Cutting each path where its trial closes and ends, and counting what is left."""

from typing import Any, NamedTuple

import numpy as np

from trialconduct.core.units import NEVER, Ticks
from trialconduct.fast.arrays import count_by, own
from trialconduct.fast.landmarks import date_of
from trialconduct.fast.paths import ComparisonPaths, Course
from trialconduct.fast.stops import Stops
from trialconduct.fast.timetable import unaided_end, without_look
from trialconduct.plan.ending import PlannedEnd, ends_at, stop_takes_effect
from trialconduct.plan.plan import Plan
from trialconduct.stats.arrays import Flags, Ints
from trialconduct.stats.kernels import compiled, kernel


class Endings(NamedTuple):
    """How a block's trials close and end, with an entry for each."""

    has_enough_patients: Flags
    """Whether enough patients were laid out; if not, the rest means nothing."""
    decided: Ticks
    """When a stop takes effect, if one does."""
    closed: Ticks
    ended: Ticks
    timed_out: Flags
    stopped_early: Flags
    enrollment_cut: Flags
    ran_out: Flags
    was_enrolling_at_limit: Flags


class Counts(NamedTuple):
    """The patients and outcomes that a block's comparisons end with, with an entry for each."""

    randomized: Ints
    treated: Ints
    dropped_out: Ints
    outcomes: Ints
    uncut_outcomes: Ints
    """The outcomes that would be in by the end, had enrollment gone on."""


def end_trials(plan: Plan, paths: ComparisonPaths, stops: Stops) -> Endings:
    """Let each stop take effect, and find when enrollment closes and the trial ends."""
    course, ends = paths.course, stops.ends
    decided, early = stops.tick, stops.early
    dates: Any = date_of(plan.end.look, paths)
    dated_end, end = (
        plan.end._replace(look=plan.end.look._replace(tick=dates)),
        without_look(plan.end),
    )
    for monitor in plan.monitors:
        early, decided = stop_takes_effect(
            dated_end, monitor.decision_ticks, stops.early, stops.outcomes, stops.tick
        )
        # A trial that ends while its committee sits has ended by itself.
        decided[decided > np.minimum(ends, plan.end.time_limit)] = NEVER
        after = decided if monitor.ends_follow_up else compiled(_overrun_in)(course, end, decided)
        ends = np.where(decided < NEVER, after, ends)
    ended = np.minimum(ends, plan.end.time_limit)
    closed = np.minimum(np.minimum(course.closes, decided), ended)
    return Endings(
        has_enough_patients=closed < course.horizon,
        decided=decided,
        closed=closed,
        ended=ended,
        timed_out=ends > plan.end.time_limit,
        stopped_early=early & (decided < stops.complete),
        enrollment_cut=early & (decided < course.closes),
        ran_out=paths.runs_out & (course.closes == closed),
        was_enrolling_at_limit=np.minimum(np.minimum(course.closes, decided), ends)
        > plan.end.time_limit,
    )


@kernel
def _overrun_in(course: Course, end: PlannedEnd, decided: Ticks) -> Ticks:
    """When each trial ends, if those who were randomized before its stop are followed."""
    ends = decided.copy()
    for row in range(len(ends)):
        if decided[row] < NEVER:
            closed = min(own(course.closes, row), decided[row])
            complete, idle = unaided_end(course, row, end, closed)
            ends[row] = max(ends_at(complete, idle, 0), decided[row])
    return ends


def count_patients(paths: ComparisonPaths, endings: Endings) -> Counts:
    """Count what each path has, up to its closing and its end."""
    return Counts(*compiled(_count)(paths.course, paths.treated, endings.closed, endings.ended))


@kernel
def _count(course: Course, treated: Flags, closed: Ticks, ended: Ticks) -> Ints:
    counts = np.empty((5, len(closed)), np.int64)
    for row in range(len(closed)):
        patients = count_by(own(course.randomized, row), closed[row])
        due, lost, end = own(course.due, row), own(course.lost, row), ended[row]
        on_arm = dropped_out = reported = 0
        for patient in range(patients):
            on_arm += treated[row, patient]
            reported += due[patient] <= end
            dropped_out += (due[patient] <= end) & lost[patient]
        uncut = count_by(own(course.reported, row), end)
        for place, count in enumerate(
            (patients, on_arm, dropped_out, reported - dropped_out, uncut)
        ):
            counts[place, row] = count
    return counts
