"""Cutting each path where its trial closes and ends, and counting what is left."""

from typing import NamedTuple

import numpy as np

from trialconduct.core.units import NEVER, Ticks
from trialconduct.fast.arrays import count_by, own
from trialconduct.fast.paths import Course, Paths
from trialconduct.fast.stops import Stops
from trialconduct.fast.timetable import Rules, unaided_end
from trialconduct.plan.plan import Plan
from trialconduct.stats.arrays import Flags, Floats, Ints
from trialconduct.stats.balance import predictability, standardized_differences
from trialconduct.stats.kernels import compiled, kernel


class Endings(NamedTuple):
    """An entry for each replicate."""

    has_enough_patients: Flags
    """Whether enough patients were; if not, the rest means nothing."""
    closed: Ticks
    ended: Ticks
    timed_out: Flags
    stopped_early: Flags
    enrollment_cut: Flags
    ran_out: Flags


class Counts(NamedTuple):
    arrived: Ints
    screen_failed: Ints
    randomized: Ints
    treated: Ints
    forced: Ints
    dropped_out: Ints
    outcomes: Ints
    uncut_outcomes: Ints
    """Had enrollment gone on."""


def end_trials(plan: Plan, paths: Paths, rules: Rules, stops: Stops) -> Endings:
    course, ends = paths.course, stops.ends
    decided, early = stops.tick, stops.early
    if plan.monitors:
        monitor, planned = plan.monitors[0], plan.end.look
        reached = (stops.outcomes >= planned.outcomes) * 1 + (stops.tick >= planned.tick)
        early = early & (reached <= planned.both)
        decided = np.minimum(stops.tick + early * monitor.decision_ticks, NEVER)
        # A trial that ends while its committee sits has ended by itself.
        decided[decided > np.minimum(ends, plan.end.time_limit)] = NEVER
        after = decided if monitor.ends_follow_up else compiled(_followed)(course, rules, decided)
        ends = np.where(decided < NEVER, after, ends)
    ended = np.minimum(ends, plan.end.time_limit)
    closed = np.minimum(np.minimum(course.closes, decided), ended)
    return Endings(
        closed < course.horizon,
        closed,
        ended,
        ends > plan.end.time_limit,
        early & (decided < stops.complete),
        early & (decided < course.closes),
        paths.enrolled.runs_out & (course.closes == closed),
    )


@kernel
def _followed(course: Course, rules: Rules, decided: Ticks) -> Ticks:
    """When the overrun is in."""
    ends = decided.copy()
    for row in range(len(ends)):
        if decided[row] < NEVER:
            closes = min(own(course.closes, row), decided[row])
            complete, idle = unaided_end(course, row, rules, closes)
            ends[row] = max(min(complete, idle), decided[row])
    return ends


def count_patients(paths: Paths, endings: Endings) -> Counts:
    rest = paths.enrolled.screened_out, paths.treated, paths.forced, endings.closed, endings.ended
    return Counts(*compiled(_count)(paths.course, paths.arrived, *rest))


@kernel
def _count(
    course: Course,
    arrived: Ticks,
    screened_out: Ticks,
    treated: Flags,
    forced: Flags,
    closed: Ticks,
    ended: Ticks,
) -> Ints:
    counts = np.empty((8, len(closed)), np.int64)
    for row in range(len(closed)):
        patients = count_by(own(course.randomized, row), closed[row])
        due, lost, end = own(course.due, row), own(course.lost, row), ended[row]
        on_arm = certain = dropped_out = heard_of = 0
        for patient in range(patients):
            on_arm += treated[row, patient]
            certain += forced[row, patient]
            heard_of += due[patient] <= end
            dropped_out += (due[patient] <= end) & lost[patient]
        found = (
            count_by(own(arrived, row), closed[row]),
            count_by(own(screened_out, row), closed[row]),
            patients,
            on_arm,
            certain,
            dropped_out,
            heard_of - dropped_out,
            count_by(own(course.reported, row), end),
        )
        for place, count in enumerate(found):
            counts[place, row] = count
    return counts


@kernel
def guessing(treated: Flags, patients: Ints, ratio: float) -> Floats:
    found = np.full((3, len(patients)), np.nan)
    for row in range(len(patients)):
        if patients[row]:
            found[0, row], found[1, row], found[2, row] = predictability(
                treated[row, : patients[row]],  # type: ignore[arg-type]
                ratio,
            )
    return found


@kernel
def differences(columns: Floats, treated: Flags, patients: Ints) -> Floats:
    found = np.empty((2, len(patients)))
    for row in range(len(patients)):
        arms = treated[row, : patients[row]]
        found[0, row], found[1, row] = standardized_differences(columns[row], arms)
    return found
