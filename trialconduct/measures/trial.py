"""All the measures of a finished trial, from either engine."""

from collections.abc import Sequence

from trialconduct.core.rows import Row
from trialconduct.core.units import TICKS_PER_DAY
from trialconduct.measures import conclusions, methods, n_of_1
from trialconduct.measures.accuracy import accuracy
from trialconduct.measures.balance import balance
from trialconduct.measures.breakdown import breakdown
from trialconduct.measures.catalog import TO_END, is_newer
from trialconduct.measures.changes import changes
from trialconduct.measures.costs import cost
from trialconduct.measures.cure import cure
from trialconduct.measures.ending import ending, last_tick
from trialconduct.measures.family import of_the_family, with_verdict
from trialconduct.measures.milestones import (
    deadlines,
    event_target_day,
    look_days,
    meeting_days,
    milestones,
)
from trialconduct.measures.overrun import with_stop_standing
from trialconduct.measures.patients import patient_flow
from trialconduct.measures.platform import in_platform
from trialconduct.measures.rmst import rmst
from trialconduct.measures.sites import patients_by_site, sites
from trialconduct.measures.so_far import succeeds
from trialconduct.measures.stopping import stopping
from trialconduct.plan.finished import Finished, FinishedArm
from trialconduct.plan.plan import Plan
from trialconduct.plan.series import mean_effect

# What is kept of a trial that is played without an analysis, beside its milestones and sites.
_OF_ENROLLMENT = (
    *("arrived", "screen_failed", "turned_away", "randomized_total", "wait_days"),
    *("enrollment_days", "duration_days", "timed_out", "accrual_ran_out"),
)
_IF_RUN_TO_ITS_END = ("screen_failed", "randomized_total", "enrollment_days")


def measure(finished: Finished) -> list[Row]:
    """A row for each outcome and experimental arm. For a block of trials, it holds columns."""
    plan = finished.plan
    if plan.is_enrollment_alone:
        return _without_analysis(finished, _OF_ENROLLMENT)
    rows = [row for each in finished.outcomes for row in _with_operations(each, _analyzed(each))]
    rows = of_the_family(finished, rows)
    if finished.adaptation:
        arms = [(each, arm) for each in finished.outcomes for arm in each.arms]
        rows = [changes(plan, *arm) | row for arm, row in zip(arms, rows, strict=True)]
    for name, supposed in finished.under.items():
        (row,) = _analyzed(supposed._replace(plan=plan))
        rows[0][name] = succeeds(plan, row)
    if unstopped := finished.to_its_end:
        others = [
            r for each in unstopped.outcomes for r in _without_analysis(each, _IF_RUN_TO_ITS_END)
        ]
        for row, other in zip(rows, others, strict=True):
            row |= {TO_END + name: values for name, values in other.items()}
    return rows


def measure_series(plan: Plan, replicate: int, members: Sequence[Finished]) -> Row:
    """The one row of a series of N-of-1 trials."""
    rows = [row for member in members for row in _analyzed(member)]
    row = n_of_1.pooled(plan, mean_effect(plan, replicate), members, rows)
    return row | cost(plan, row["duration_days"], row)


def _without_analysis(finished: Finished, kept: Sequence[str]) -> list[Row]:
    plan, flow, rows = finished.plan, finished.patients, []
    for arm in finished.arms:
        row = patient_flow(plan, flow, arm) | ending(plan, flow, arm)
        rows.append({name: row[name] for name in (*kept, "target_missed") if name in row})
    return _with_operations(finished, rows)


def _with_operations(finished: Finished, rows: list[Row]) -> list[Row]:
    """Each arm's row, with milestones, sites and cost. A plugin's measure of such a name stands."""
    plan, days = finished.plan, last_tick(finished) / TICKS_PER_DAY
    if plan.n_of_1:
        return [row | cost(plan, days, row) for row in rows]
    whole = milestones(finished) | sites(finished) | patients_by_site(finished)
    whole |= cost(plan, days, rows[0] | whole)
    completed = []
    for arm, own in zip(finished.arms, rows, strict=True):
        row = look_days(plan, arm) | event_target_day(plan, arm) | whole | own
        row |= meeting_days(plan, arm, last_tick(finished))
        completed.append(row | deadlines(plan, row))
    return completed


def _analyzed(finished: Finished) -> list[Row]:
    plan, history = finished.plan, finished.history
    of_all_arms = methods.checked(plan.randomizer, finished.conclusions)
    if finished.p_value is not None:
        of_all_arms["p_value"] = finished.p_value
    # Where names clash a monitor's measure stands, but the randomizer's does over a newer one.
    own_names = {name: value for name, value in of_all_arms.items() if is_newer(name)}
    rows = [of_all_arms | _of_arm(finished, arm) | own_names for arm in finished.arms]
    if plan.design.is_platform:
        rows = in_platform(finished, rows)
    if history and plan.n_of_1:
        rows = [n_of_1.in_periods(history, finished.arms[0], rows[0])]
    return rows


def _of_arm(finished: Finished, arm: FinishedArm) -> Row:
    plan, flow = finished.plan, finished.patients
    row = conclusions.rejections(plan, arm)
    row |= stopping(plan, arm)
    row |= patient_flow(plan, flow, arm)
    row |= ending(plan, flow, arm)
    row |= balance(plan, flow, arm)
    # A monitor with a test of its own has the last word on `reject`.
    row |= methods.of_monitors(plan, arm.monitoring.conclusions)
    judged, row = with_stop_standing(plan, arm, row)
    row = with_verdict(plan, arm, row)
    row |= accuracy(plan, arm)
    row = rmst(plan, arm) | row
    row = breakdown(plan, arm) | row
    if plan.monitors:
        row |= conclusions.reversals(row) | conclusions.false_conclusions(plan, arm, row)
    row = cure(plan, arm) | row  # a plugin's of such a name stands
    if arm.verdict and arm.verdict.is_one_sided:
        return {"benefit": row["reject"], "harm": False} | row
    return conclusions.with_direction(plan, judged, row)
