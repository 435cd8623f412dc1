"""Whether a change that a plugin calls for can be made."""

import math
from collections.abc import Iterator
from dataclasses import replace

from pydantic import ValidationError

from trialconduct import limits
from trialconduct.core.change_rules import RestrictSettings
from trialconduct.core.changes import Change, Extend, Keep, Resize, Restrict, Reweight
from trialconduct.core.conditions import Rule
from trialconduct.core.design import Design
from trialconduct.core.errors import MethodError, Problem
from trialconduct.core.methods import Monitor
from trialconduct.patients.eligibility import Rules, rule_problems
from trialconduct.plan.plan import Plan
from trialconduct.plan.size import planned_outcomes, planned_patients


def check_change(
    change: Change, plan: Plan, trial: Plan, randomized: int, monitor: type[Monitor]
) -> None:
    """Raise `MethodError`, with the mend, unless the `trial` can take this outcome's change."""
    faults = list(_faults(change, plan, randomized))
    if isinstance(change, Keep) and len(trial.arms) > 1 and not trial.multiplicity:
        faults.append("the test must allow for a selection, so set `analysis.multiplicity`")
    if isinstance(change, Restrict):
        faults += (f"{each.what}: {each.mend}" for each in restriction_problems(trial))
    if not monitor.changes_the_trial:
        faults.insert(0, "give its class `changes_the_trial = True`")
    if faults:
        raise MethodError(f"the monitor '{monitor.name}' returned {change!r}; {faults[0]}")


def _faults(change: Change, plan: Plan, randomized: int) -> Iterator[str]:
    design = plan.design
    if plan.n_of_1 or plan.past or design.is_single_arm:
        yield "only a trial with a control, simulated from day 0, can be changed"
    if isinstance(change, Keep | Restrict) and not design.benefit_side:
        yield "a selection needs to know which way is better, so set `analysis.better`"
    match change:
        case Resize(patients, events):
            if patients and not randomized <= patients <= limits.PATIENTS:
                yield f"{randomized:,} are enrolled already, so ask for at least that many"
            if patients and planned_patients(plan) == math.inf:
                yield "the trial has no planned size to change; set `accrual.max_patients`"
            if events and not (design.outcome == "survival" and plan.end.event_target):
                yield "its outcome has no target of events; set `max_events`, or ask for `patients`"
        case Keep(arms) if not (arms and set(arms) <= plan.arms.keys()):
            yield f"it must keep some of the experimental arms {tuple(plan.arms)}"
        case Keep() if len(plan.arms) > limits.SELECTED_HYPOTHESES:
            yield f"it can choose among {limits.SELECTED_HYPOTHESES} arms at most"
        case Restrict():
            yield from _restriction_faults(change, plan)
        case Reweight(weights) if len(weights) != len(design.arms):
            yield f"it must give a weight for each of the {len(design.arms)} arms"
        case Reweight(weights):
            yield from (each.what for each in ratio_problems(tuple(weights), plan))


def _restriction_faults(change: Restrict, plan: Plan) -> Iterator[str]:
    try:
        rules = RestrictSettings.model_validate({"to": _as_written(change)}).to
    except ValidationError:
        yield 'write the subgroup as `eligible` is written, as in {"age": {"below": 65}}'
        return
    yield from (f"{each.what}: {each.mend}" for each in rule_problems(rules, plan.design))


def departs_from(plan: Plan, change: Change) -> bool:
    """Whether the change makes the trial other than it was planned."""
    match change:
        case Resize(patients, events):
            sizes = (patients, planned_patients(plan)), (events, planned_outcomes(plan, 1))
            return any(size and abs(size - planned) >= 1 for size, planned in sizes)
        case Extend(days):
            return days > 0
        case Keep(arms):
            return set(arms) != plan.arms.keys()
        case Restrict():
            return change.applies
    return tuple(change.weights) != plan.design.weights


def subgroup_of(change: Restrict, design: Design) -> Rules:
    """The subgroup's rules, ready to apply. The change must have passed its check."""
    return Rules(RestrictSettings.model_validate({"to": _as_written(change)}).to, design)


def _as_written(change: Restrict) -> dict[str, object]:
    return {
        name: rule.model_dump(exclude_none=True) if isinstance(rule, Rule) else rule
        for name, rule in change.to.items()
    }


def ratio_problems(weights: tuple[float, ...], plan: Plan) -> Iterator[Problem]:
    """Why the randomizer cannot start afresh with these weights."""
    settings = plan.randomizer_settings
    if settings.looks_at_outcomes() or settings.replayed_column():
        what = f"the randomizer {settings.type} sets its own chances"
        yield Problem((), what, "use another, such as blocks")
    for each in settings.problems(replace(plan.design, weights=weights)):
        yield Problem((), f"the randomizer cannot take the new ratio: {each.what}", each.mend)


def restriction_problems(trial: Plan) -> Iterator[Problem]:
    """Why this trial cannot be restricted to any subgroup."""
    if len(trial.hypotheses) > 1:
        mend = "keep one experimental arm, and give the other outcomes `hypothesis: false`"
        yield Problem((), "it tests one hypothesis, in all comers and in the subgroup", mend)
    if any(each.tester for each in trial.outcomes):
        what = "its closed test is held once, at the end, so there can be no efficacy boundary"
        yield Problem((), what, "use `type: review`, or `efficacy: false`")
