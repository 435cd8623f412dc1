"""The size that a trial is planned to have, against which a change is measured."""

import math
from statistics import fmean

from trialconduct.core.design import CONTROL
from trialconduct.core.ledger import Ledger
from trialconduct.core.units import NEVER
from trialconduct.monitors.sequential_plan import SequentialPlan, sequential_plan
from trialconduct.monitors.sequential_settings import GroupSequentialSettings
from trialconduct.plan.plan import Plan
from trialconduct.stats.quantiles import critical_value


def sequential_plan_of(plan: Plan, arm: int) -> SequentialPlan | None:
    """The looks and boundaries that test this arm, if any do."""
    tester = plan.tester
    if not (tester and isinstance(tester.settings, GroupSequentialSettings)):
        return None
    return sequential_plan(tester.settings, plan.design, tester.expectations[arm])


def final_critical_value(plan: Plan, arm: int) -> float:
    """The z that the final analysis must pass, with all of alpha."""
    sequential = sequential_plan_of(plan, arm)
    if sequential:
        return sequential.final_critical_value
    return critical_value(plan.design.level, math.inf)


def planned_outcomes(plan: Plan, arm: int) -> float:
    """The outcomes or events that the arm's final analysis is to have; infinite if none is set."""
    if sequential := sequential_plan_of(plan, arm):
        return sequential.total
    if plan.design.outcome == "survival":
        return plan.end.event_target or math.inf
    of_cap = (plan.design.max_patients or math.inf) * outcomes_per_patient(plan, arm)
    return min(of_cap, plan.end.look.outcomes) if plan.end.look.outcomes < NEVER else of_cap


def outcomes_per_patient(plan: Plan, arm: int) -> float:
    """The measurements that the arm's comparison gets from each patient in the trial."""
    weights = plan.design.weights
    return (weights[CONTROL] + weights[arm]) / sum(weights) * (1 - plan.dropout_in(arm))


def planned_patients(plan: Plan) -> float:
    """The patients that the planned outcomes take; infinite if nothing limits them."""
    cap = plan.design.max_patients or math.inf
    if plan.design.outcome == "survival" or plan.design.is_platform:
        return cap
    return min(cap, planned_outcomes(plan, 1) / outcomes_per_patient(plan, 1))


def first_stage_by_patient(plan: Plan, ledger: Ledger, arms_going_on: int) -> float:
    """The share of a comparison's planned patients that are in already.

    It is the same for every arm, and does not depend on which of them go on.
    """
    if ledger.enrollment_closed:
        return 1.0
    design = plan.design
    so_far = fmean(len(each.patients) for each in ledger.comparisons.values())
    control, weight = design.weights[CONTROL], fmean(design.weights[1:])
    share = (control + weight) / (control + arms_going_on * weight)
    under_cap = ((design.max_patients or math.inf) - len(ledger.arm)) * share
    under_own_caps = fmean(
        ((terms.max_patients or math.inf) - ledger.arm_sizes[arm]) / design.share_of(arm)
        for arm, terms in plan.arms.items()
    )
    return so_far / max(so_far + max(min(under_cap, under_own_caps), 0), 1)
