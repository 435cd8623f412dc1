"""The rules for a new size. Like any monitor, they see only the view."""

import math

import numpy as np

from trialconduct.analyses.stages import normal_z
from trialconduct.core.change_rules import ResizeSettings
from trialconduct.core.changes import Resize
from trialconduct.core.design import Design
from trialconduct.core.events import Look
from trialconduct.core.units import TICKS_PER_DAY
from trialconduct.core.view import View
from trialconduct.plan.plan import Plan
from trialconduct.plan.size import (
    final_critical_value,
    outcomes_per_patient,
    planned_outcomes,
    planned_patients,
)
from trialconduct.stats.proportions import LINKS, variance_of_risk
from trialconduct.stats.reestimation import (
    events_expected,
    information_for,
    power_at_trend,
    second_stage_for,
)

_ALMOST = 1e-9


def resize(rule: ResizeSettings, plan: Plan, look: Look, view: View) -> Resize:
    """The size that the rule asks for at this look. It may be the planned one."""
    if rule.power is None:
        return _by_conditional_power(rule, plan, look)
    needed = _blinded_patients(rule, plan, look.arm, view)
    return Resize(_within(needed, planned_patients(plan), rule.max), blinded=True)


def _within(needed: float, planned: float, most: int) -> int:
    return math.ceil(min(max(needed, planned), most) - _ALMOST)


def _by_conditional_power(rule: ResizeSettings, plan: Plan, look: Look) -> Resize:
    assert rule.conditional_power is not None
    z, planned = normal_z(look.estimate), planned_outcomes(plan, look.arm)
    z = z * plan.design.benefit_side if plan.design.benefit_side else abs(z)
    share, critical, needed = look.outcomes / planned, final_critical_value(plan, look.arm), planned
    if 0 < share < 1 and power_at_trend(z, share, critical) >= (rule.promising_from or 0):
        needed = look.outcomes * (1 + second_stage_for(rule.conditional_power, z, share, critical))
    patients = planned_patients(plan)
    if plan.design.outcome != "survival":
        return Resize(_within(needed / outcomes_per_patient(plan, look.arm), patients, rule.max))
    events = _within(needed, planned, rule.max)
    if rule.max_patients is None:
        return Resize(events=events)
    return Resize(_within(patients * events / planned, patients, rule.max_patients), events)


def _information_needed(rule: ResizeSettings, plan: Plan, arm: int) -> float:
    assert rule.power is not None
    assert rule.assuming is not None
    effect = plan.design.analyzed(rule.assuming) - plan.design.null
    return information_for(rule.power, effect, final_critical_value(plan, arm))


def events_needed(rule: ResizeSettings, plan: Plan, arm: int) -> float:
    """The events that give a blinded rule its power at the assumed effect (Schoenfeld 1983)."""
    share = plan.design.share_of(arm)
    return _information_needed(rule, plan, arm) / (share * (1 - share))


def _blinded_patients(rule: ResizeSettings, plan: Plan, arm: int, view: View) -> float:
    """The patients that give the power at the assumed effect; 0 while the data cannot tell."""
    assert rule.assuming is not None
    design, share = plan.design, plan.design.share_of(arm)
    if design.outcome == "survival":
        wanted = max(events_needed(rule, plan, arm), plan.end.event_target)
        return _patients_for_events(wanted, rule.max, plan, arm, view)
    on_control, on_arm = _variances(plan, design.analyzed(rule.assuming), arm, view)
    outcomes = _information_needed(rule, plan, arm) * (on_control / (1 - share) + on_arm / share)
    return outcomes / outcomes_per_patient(plan, arm)


def _variances(plan: Plan, effect: float, arm: int, view: View) -> tuple[float, float]:
    """One outcome's on control and on the arm, from the arms pooled (Friede and Kieser 2006)."""
    design = plan.design
    pooled = np.array(view.outcomes(0) + view.outcomes(arm))
    if len(pooled) < 2 or not np.ptp(pooled):
        return 0.0, 0.0
    mean, variance = float(pooled.mean()), float(pooled.var(ddof=1))
    if design.outcome == "continuous":
        return variance, variance
    means = _means_with(effect, mean, design.share_of(arm), design)
    if design.outcome == "count":
        dispersion = max(variance - mean, 0) / mean**2
        return 1 / means[0] + dispersion, 1 / means[1] + dispersion
    on_control, on_arm = (variance_of_risk(risk, design.scale) for risk in means)
    return on_control, on_arm


def _means_with(effect: float, pooled: float, share: float, design: Design) -> tuple[float, float]:
    """The means on control and on the arm that have this effect, and this mean when pooled."""
    from scipy.optimize import brentq

    def on_arm(control: float) -> float:
        if design.scale == "odds_ratio":
            return 1 / (1 + math.exp(-LINKS["odds_ratio"](control) - effect))
        return control * math.exp(effect) if design.is_ratio else control + effect

    if design.scale == "odds_ratio":
        control = brentq(lambda p: (1 - share) * p + share * on_arm(p) - pooled, 1e-15, 1 - 1e-15)
    elif design.is_ratio:
        control = pooled / (1 - share + share * math.exp(effect))
    else:
        control = pooled - share * effect
    most = math.inf if design.outcome == "count" else 1 - _ALMOST
    return min(max(control, _ALMOST), most), min(max(on_arm(control), _ALMOST), most)


def _patients_for_events(events: float, most: int, plan: Plan, arm: int, view: View) -> float:
    """At the pooled event rate and the pace of enrollment so far."""
    from scipy.optimize import brentq

    _, days, failed = view.follow_up(arm)
    patients = view.patients()
    first_day = view.randomized_on(patients[0]) if patients else None
    if first_day is None or first_day == view.day or not (failed.any() and days.any()):
        return 0.0
    hazard, pace = failed.sum() / days.sum(), len(patients) / (view.day - first_day)
    at_risk, follow_up = view.pending(arm), plan.end.follow_up / TICKS_PER_DAY

    def surplus(newcomers: float) -> float:
        to_come = events_expected(hazard, at_risk, newcomers, pace, follow_up)
        return float(failed.sum()) + to_come - events

    if surplus(0) >= 0 or surplus(most) <= 0:
        return 0.0 if surplus(0) >= 0 else most
    return len(patients) + float(brentq(surplus, 0, most))
