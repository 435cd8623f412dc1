"""All the measures of a finished trial, from either engine."""

from collections.abc import Sequence

from trialconduct.core.rows import Row
from trialconduct.measures import conclusions, methods, n_of_1
from trialconduct.measures.accuracy import accuracy
from trialconduct.measures.balance import balance
from trialconduct.measures.cure import cure
from trialconduct.measures.ending import ending
from trialconduct.measures.patients import patient_flow
from trialconduct.measures.platform import in_platform
from trialconduct.measures.stopping import stopping
from trialconduct.plan.finished import Finished, FinishedArm
from trialconduct.plan.plan import Plan
from trialconduct.plan.series import mean_effect


def measure(finished: Finished) -> list[Row]:
    """A row for each experimental arm. For a block of trials, its values are columns."""
    plan, history = finished.plan, finished.history
    of_all_arms = methods.checked(plan.randomizer, finished.conclusions)
    if finished.p_value is not None:
        of_all_arms["p_value"] = finished.p_value
    rows = {arm.arm: _of_arm(finished, arm) | of_all_arms for arm in finished.arms}
    if history and plan.design.is_platform:
        rows = in_platform(plan, history, rows)
    if history and plan.n_of_1:
        rows = {1: n_of_1.in_periods(history, finished.arms[0], rows[1])}
    return list(rows.values())


def measure_series(plan: Plan, replicate: int, members: Sequence[Finished]) -> Row:
    """The one row of a series of N-of-1 trials."""
    rows = [row for member in members for row in measure(member)]
    return n_of_1.pooled(plan, mean_effect(plan, replicate), members, rows)


def _of_arm(finished: Finished, arm: FinishedArm) -> Row:
    plan, flow = finished.plan, finished.patients
    row = conclusions.rejections(plan, arm)
    row |= stopping(plan, arm)
    row |= patient_flow(plan, flow, arm)
    row |= ending(plan, flow, arm)
    row |= balance(plan, flow, arm)
    # A monitor with a test of its own has the last word on `reject`.
    row |= methods.of_monitors(plan, arm.monitoring.conclusions)
    row |= accuracy(plan, arm)
    if plan.monitors:
        row |= conclusions.reversals(row) | conclusions.false_conclusions(plan, arm, row)
    if finished.history:
        row |= cure(plan, finished.history, arm.arm)
    return conclusions.with_direction(plan, arm.final.estimate, row)
