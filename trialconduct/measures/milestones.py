"""When a trial reaches its milestones, and whether that is in time for its deadlines."""

import re
from collections.abc import Callable, Iterator
from functools import reduce

import numpy as np

from trialconduct.core.rows import Row
from trialconduct.core.units import NEVER, TICKS_PER_DAY
from trialconduct.measures.definition import Measure, only_if
from trialconduct.measures.ending import has_cap, last_tick
from trialconduct.monitors.group_sequential import GroupSequential
from trialconduct.plan.finished import Finished, FinishedArm, Values
from trialconduct.plan.meetings import is_a_cut
from trialconduct.plan.plan import MonitorPlan, Plan


def _day(name: str, label: str, meaning: str) -> Measure:
    return Measure(name, "days", label, meaning, spread=True)


MEASURES = (
    _day("first_patient_day", "First patient in", "the day of the first randomization"),
    _day("enrolled_25_day", "25% of patients in", "when a quarter of `max_patients` are in"),
    _day("enrolled_50_day", "50% of patients in", "when half of them are"),
    _day("event_target_day", "Event target", "when `max_events` are in, if they come"),
    _day("last_outcome_day", "Last outcome", "when follow-up ends, in every arm"),
    _day("lock_day", "Database lock", "`closeout.lock_after` later"),
    Measure(
        "fell_short",
        "share",
        "Enrollment fell short",
        "patients or time ran out before the planned number was randomized",
    ),
)
MILESTONES = {
    "first_patient": "first_patient_day",
    "enrolled_25": "enrolled_25_day",
    "enrolled_50": "enrolled_50_day",
    "last_patient": "enrollment_days",
    "event_target": "event_target_day",
    "last_outcome": "last_outcome_day",
    "lock": "lock_day",
}
"""The measure of each milestone's day. A look's is `look_K_day`, a meeting's `meeting_K_day`."""
_NEED_EVERY_PATIENT = ("last_patient", "last_outcome", "lock")


def measure_of(milestone: str) -> str:
    """The name of the measure that holds this milestone's day."""
    return MILESTONES.get(milestone, f"{milestone}_day")


def milestone_of(measure: str) -> str | None:
    """The milestone whose day this measure is, if it is one's."""
    named = next((milestone for milestone, each in MILESTONES.items() if each == measure), None)
    is_of_a_look = re.search(r"(look|meeting)_\d+_day$", measure)
    return measure.removesuffix("_day") if is_of_a_look else named


def milestones_of(plan: Plan) -> list[str]:
    """The milestones that this plan has. A look that is the final analysis is not among them."""
    names = [*list(MILESTONES)[: len(plan.milestone_patients)], "last_patient"]
    for prefix, monitor in _named_monitors(plan):
        schedule = monitor.schedule
        for number in range(1, _interims(plan, monitor) + 1):
            names += [f"{prefix}look_{number}"]
            names += [f"{prefix}meeting_{number}"] if schedule.meetings.cuts else []
    if plan.end.events < NEVER:
        names.append("event_target")
    if not plan.is_enrollment_alone:
        names.append("last_outcome")
    return names if plan.lock_after is None else [*names, "lock"]


def _interims(plan: Plan, monitor: MonitorPlan) -> int:
    """How many of a monitor's dated looks come before the final analysis."""
    schedule, most = monitor.schedule, min(plan.design.most_patients or NEVER, plan.end.events)
    if schedule.repeats:
        return schedule.dated_looks
    last = schedule.listed[-1]
    is_final = schedule.ends_trial or (
        not last.rule and last.tick == NEVER and last.outcomes >= most
    )
    return min(schedule.dated_looks, len(schedule.listed) - is_final)


def _named_monitors(plan: Plan) -> Iterator[tuple[str, MonitorPlan]]:
    """The first group sequential monitor's looks, or else the first monitor's, need no prefix."""
    sequential = [each for each in plan.monitors if issubclass(each.kind, GroupSequential)]
    for number, monitor in enumerate(plan.monitors, 1):
        yield "" if monitor is (sequential or plan.monitors)[0] else f"monitor_{number}_", monitor


def _days(ticks: Values) -> Values:
    return only_if(ticks < NEVER, ticks / TICKS_PER_DAY)


def milestones(finished: Finished) -> Row:
    """The days of the milestones that belong to the whole trial."""
    plan, reached = finished.plan, map(_days, finished.patients.milestones)
    row = dict(zip(MILESTONES.values(), reached, strict=False))
    if not plan.is_enrollment_alone:
        row["last_outcome_day"] = last_tick(finished) / TICKS_PER_DAY
    if plan.lock_after is not None:
        row["lock_day"] = (last_tick(finished) + finished.lock_wait) / TICKS_PER_DAY
    short = [
        arm.ran_out | arm.was_enrolling_at_limit for arm in finished.arms if has_cap(plan, arm)
    ]
    return row | {"fell_short": reduce(np.logical_or, short)} if short else row


def event_target_day(plan: Plan, arm: FinishedArm) -> Row:
    """The day on which the planned events are in, for a trial that waits for so many."""
    if plan.end.events == NEVER:
        return {}
    is_reached = arm.final.outcomes >= plan.end.events
    return {"event_target_day": only_if(is_reached, arm.final.tick / TICKS_PER_DAY)}


def look_days(plan: Plan, arm: FinishedArm) -> Row:
    """The days of each monitor's first looks. A monitor that gives its own has the last word."""
    monitors = zip(_named_monitors(plan), arm.monitoring.look_ticks, strict=True)
    return {
        f"{prefix}look_{place + 1}_day": _days(ticks[..., place])
        for (prefix, _), ticks in monitors
        for place in range(ticks.shape[-1])
    }


def meeting_days(plan: Plan, arm: FinishedArm, ended: Values) -> Row:
    """For monitors with meetings, the day of each look and of its meeting.

    The final analysis has no meeting, and none is held once the trial has `ended`.
    """
    days = {}
    for (prefix, monitor), ticks in zip(
        _named_monitors(plan), arm.monitoring.look_ticks, strict=True
    ):
        meetings = monitor.schedule.meetings
        for place in range(_interims(plan, monitor) if meetings.cuts else 0):
            cut = ticks[..., place]
            meets = np.where(is_a_cut(meetings, cut), cut + meetings.after_cut, NEVER)
            days[f"{prefix}look_{place + 1}_day"] = _days(cut)
            days[f"{prefix}meeting_{place + 1}_day"] = only_if(meets <= ended, _days(meets))
    return days


def day_reached(milestone: str, measured: Callable[[str], Values]) -> Values:
    """A milestone's day, given the trial's measures, of which those that do not apply are NaN.

    It is infinite where the trial fell short of it, for want of patients or events, and NaN where
    the trial had ended, as planned or by a stop, before it came.
    """
    days = measured(measure_of(milestone))
    if milestone == "event_target":
        return np.where(measured("target_missed") == 1, np.inf, days)
    is_out_of_reach = milestone in _NEED_EVERY_PATIENT or np.isnan(days)
    return np.where((measured("fell_short") == 1) & is_out_of_reach, np.inf, days)


def is_in_time(days: Values, tick: int) -> Values:
    """Whether a milestone on these days comes at all, and no later than this tick."""
    return np.rint(days * TICKS_PER_DAY) <= tick


def deadline_column(name: str) -> str:
    """The name of the measure that says whether this deadline is met."""
    return "meets_" + "_".join(re.findall(r"\w+", name.casefold()))


def deadlines(plan: Plan, row: Row) -> Row:
    """Whether each deadline is met, going by the row. It may be on another outcome's milestone."""
    return {
        deadline_column(name): is_in_time(
            day_reached(milestone, lambda k: row.get(k, np.nan)), tick
        )
        for name, milestone, tick in plan.deadlines
        if not plan.design.outcome_name or milestone in milestones_of(plan)
    }
