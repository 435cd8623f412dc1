"""Why a rule for a new size cannot work in a trial."""

import math
from collections.abc import Iterator

from trialconduct.core.change_rules import ResizeSettings
from trialconduct.core.errors import Problem
from trialconduct.core.units import NEVER
from trialconduct.plan.plan import Plan
from trialconduct.plan.resizing import events_needed
from trialconduct.plan.size import planned_outcomes, planned_patients


def resize_problems(rule: ResizeSettings, plan: Plan) -> Iterator[Problem]:
    """`plan` is that of the outcome which the rule goes by. Keys are within the rule."""
    if plan.design.is_platform:
        what = "it needs two arms, open to all throughout"
        yield Problem((), what, "remove it, or the other arms")
        return
    yield from _design_problems(rule, plan)
    if rule.assuming is not None:
        yield from _blinded_problems(rule, rule.assuming, plan)
    if plan.design.outcome == "survival" and rule.conditional_power:
        yield from _event_problems(rule, plan)
        return
    if rule.max_patients:
        yield Problem(("max_patients",), "`max` counts the patients already", "remove it")
    yield from _no_increase("max", rule.max, planned_patients(plan), "patients")


def _design_problems(rule: ResizeSettings, plan: Plan) -> Iterator[Problem]:
    design, looks = plan.design, [look for each in plan.monitors for look in each.schedule.listed]
    targets = filter(None, (look.rule.target for look in looks if look.rule))
    if any(each.subgroup or each.all_arms for each in targets):
        yield Problem((), "it cannot move looks that count with `where` or `over`", "remove those")
    combines_counts = design.outcome == "count" and (plan.tester or rule.conditional_power)
    if combines_counts or design.test in ("weighted_log_rank", "rmst"):
        what = "this test's information does not grow in step with the outcomes"
        mend = "use the log-rank test; or for a count, `power` with no efficacy boundary"
        yield Problem((), what, mend)


def _blinded_problems(rule: ResizeSettings, assumed: float, plan: Plan) -> Iterator[Problem]:
    design = plan.design
    if faults := list(design.effect_problems(assumed, ("assuming",))):
        yield from faults
    elif design.analyzed(assumed) == design.null:
        yield Problem(("assuming",), "no size has power for the null", "write the hoped-for effect")
    elif design.outcome == "survival":
        if plan.end.follow_up == NEVER:
            what = "a blinded review finds the patients who bring the events in time"
            yield Problem((), what, "say what is in time, with the outcome's `follow_up`")
        needed, planned = math.floor(events_needed(rule, plan, 1)), planned_outcomes(plan, 1)
        if plan.end.event_target and planned < needed:
            what = f"that takes {needed:,} events, but the trial ends at {planned:,.0f}"
            yield Problem(("power",), what, "raise `max_events`, or aim for less")


def _event_problems(rule: ResizeSettings, plan: Plan) -> Iterator[Problem]:
    yield from _no_increase("max", rule.max, planned_outcomes(plan, 1), "events")
    if rule.max_patients:
        yield from _no_increase(
            "max_patients", rule.max_patients, planned_patients(plan), "patients"
        )
    if rule.max >= (patients := rule.max_patients or planned_patients(plan)):
        what = f"for survival it counts events, and {patients:,.0f} patients cannot bring so many"
        yield Problem(("max",), what, "write fewer, or let `max_patients` here add patients")


def _no_increase(key: str, most: int, planned: float, unit: str) -> Iterator[Problem]:
    if planned == math.inf:
        mend = "set `outcome.max_events`" if unit == "events" else "set `accrual.max_patients`"
        yield Problem((), f"the trial has no planned number of {unit} to start from", mend)
    elif most <= planned:
        what = f"the trial is planned for {planned:,.0f} {unit}, and those may all be in by then"
        mend = f"write more than {planned:,.0f}, or plan for the least that would do"
        yield Problem((key,), what, mend)
