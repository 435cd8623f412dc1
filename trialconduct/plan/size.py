"""The size that a trial is planned to have, against which a change is measured."""

import math

from trialconduct.core.design import CONTROL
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
    """The z that the final analysis must pass, with the share of alpha that it starts with."""
    share, sequential = plan.share_of_alpha, sequential_plan_of(plan, arm)
    if sequential:
        return (sequential if share == 1 else sequential.with_share(share)).final_critical_value
    return critical_value(1 - 2 * share * plan.design.alpha_a_side, math.inf)


def alpha_a_side(plan: Plan) -> float:
    """The type I error of one side of this outcome's test, if it shares that with no other."""
    if plan.tester and isinstance(plan.tester.settings, GroupSequentialSettings):
        return plan.tester.settings.alpha_a_side(plan.design)
    return plan.design.alpha_a_side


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
