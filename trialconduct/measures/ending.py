"""When a trial ends, and whether it falls short of its plan."""

from collections.abc import Callable
from functools import reduce

import numpy as np

from trialconduct import limits
from trialconduct.core.rows import Row
from trialconduct.core.units import TICKS_PER_DAY
from trialconduct.measures.definition import Measure
from trialconduct.plan.finished import (
    Finished,
    FinishedArm,
    PatientFlow,
    Values,
)
from trialconduct.plan.plan import Plan
from trialconduct.stats.arrays import Floats

MEASURES = (
    Measure(
        "duration_days",
        "days",
        "Months to final analysis",
        "from day 0 to the final analysis of this arm",
        spread=True,
    ),
    Measure("cost", "number", "Cost", "of the whole trial, at the scenario's `costs`", True),
    Measure("timed_out", "share", "Ended by the time limit", "the trial was cut off unfinished"),
    Measure(
        "accrual_ran_out",
        "share",
        "Ran out of patients",
        "nobody more could arrive, short of the planned number",
    ),
    Measure(
        "target_missed",
        "share",
        "Event target not reached",
        "the trial ended short of its planned number of events, and not by an early stop",
    ),
)


def ending(plan: Plan, flow: PatientFlow, arm: FinishedArm) -> Row:
    """The day of the arm's final analysis, and what cut it short, if anything did."""
    row = {
        "duration_days": arm.final.tick / TICKS_PER_DAY,
        "timed_out": arm.timed_out,
        "accrual_ran_out": arm.ran_out & (has_cap(plan, arm) | (flow.arrived == limits.PATIENTS)),
    }
    rule, has_run_its_course = (
        plan.end.look.rule,
        (arm.monitoring.stopped_by == 0) & (not arm.is_cut_short),
    )
    counted = arm.final.outcomes if arm.counted is None else arm.counted
    if rule and rule.target and plan.design.outcome == "survival":
        is_short = (arm.target_reached > arm.final.tick) & (counted < plan.end.events)
        row["target_missed"] = is_short & has_run_its_course
    elif target := plan.end.event_target:
        row["target_missed"] = (counted < target) & has_run_its_course
    return row


def has_cap(plan: Plan, arm: FinishedArm) -> bool:
    """With no cap, enrolling until a file or a period ends is the plan, and no failure."""
    return bool(plan.design.max_patients or plan.arms[arm.arm].max_patients)


def last_tick(finished: Finished) -> Values:
    """When the last of the final analyses is held."""
    return reduce(np.maximum, (arm.final.tick for arm in finished.arms), finished.others_end)


def trial_days(plan: Plan, durations: Floats, timed_out: Floats) -> Floats:
    """By replicate, the days to the last final analysis. An arm still awaited keeps a trial on."""
    days = np.fmax(durations, np.where(timed_out == 1, plan.end.time_limit / TICKS_PER_DAY, 0))
    last: Floats = (durations if plan.series else days).reshape(-1, len(plan.rows)).max(axis=1)
    return last


def of_whole_trials(plan: Plan, column: Callable[[str], Floats], measure: str) -> Floats:
    """By replicate, a measure of the trial as a whole. Enrollment that is cut off ends at infinity.

    `column` gives a stored measure by replicate and arm, with no rows if it never applies.
    """
    timed_out, values = column("timed_out"), column(measure)
    values = values if len(values) else np.full(timed_out.shape, np.nan)
    if measure == "duration_days":
        return trial_days(plan, values, timed_out)
    if measure != "enrollment_days":
        return values[:, 0]
    had_closed = column("randomized_total") == plan.design.most_patients
    for name in ("enrollment_cut", "accrual_ran_out"):
        had_closed |= len(flags := column(name)) > 0 and flags == 1
    if len(closed := column("closed_day")):
        had_closed |= closed < plan.end.time_limit / TICKS_PER_DAY
    is_cut = ((timed_out == 1) & ~had_closed).any(axis=1) | np.isnan(values[:, 0])
    return np.where(is_cut, np.inf, values[:, 0])
