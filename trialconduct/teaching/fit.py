"""Whether a scenario can be made into an exercise."""

from trialconduct.core.errors import InputError, Problem
from trialconduct.plan.effects import VaryingEffect
from trialconduct.scenario.load import Variant
from trialconduct.scenario.planning.operations import has_planned_end

_FITTING = {"committee": "changing_its_mind", "operations": "late_sites"}
ROLES = tuple(_FITTING)


def misfit(role: str, why: str) -> InputError:
    """The error that says why a scenario cannot serve, and names one that can."""
    what = f"this scenario does not fit the {role} exercise: {why}"
    return InputError(
        Problem((), what, f"start from one that fits: trialconduct new {_FITTING[role]}")
    )


def check_fit(role: str, variant: Variant) -> None:
    """Raise `InputError` for whatever rules the exercise out before any trial is played."""
    plan = variant.plan
    if plan.n_of_1:
        raise misfit(role, "it is an N-of-1 trial")
    if variant.settings.so_far:
        raise misfit(role, "it continues a trial that is under way")
    if plan.design.is_platform:
        raise misfit(role, "it has several experimental arms, or one with terms of its own")
    if why := _for_a_committee(variant) if role == "committee" else _for_operations(variant):
        raise misfit(role, why)


def _for_a_committee(variant: Variant) -> str | None:
    plan, design = variant.plan, variant.plan.design
    if variant.settings.outcomes:
        return "it has `outcomes`, and the exercise's committee sees and tests one `outcome`"
    if plan.can_change:
        return "its committee can change the trial, and the exercise's can only stop it or go on"
    if not plan.monitors or plan.is_enrollment_alone:
        return "it has no `monitor`, so a committee never meets"
    if design.is_single_arm:
        return "it has no control arm"
    if design.null:
        return "it has a margin, and the exercise asks whether the treatment works at all"
    if isinstance(plan.effects[1], VaryingEffect):
        return "its effect varies by subgroup or over time, so there is no one truth to reveal"
    if not plan.truth_is_known:
        return "it replays real outcomes, so there is no truth to reveal"
    if design.benefit_side and design.benefit_side not in design.tested_sides:
        return "it tests only for harm"
    if not has_planned_end(plan, variant.settings):
        return "it has no planned end, so a committee that goes on would never finish"
    return None


def _for_operations(variant: Variant) -> str | None:
    accrual = variant.settings.accrual
    if variant.plan.can_change:
        return "its committee can change the trial, so enrollment has no fixed goal"
    if not accrual.sites:
        return "it has no `accrual.sites`, so there are none to add to"
    if not accrual.max_patients:
        return "it has no `accrual.max_patients`, so enrollment has no goal"
    return None
