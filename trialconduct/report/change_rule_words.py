"""A monitor's rules for changing the trial, each with the test that follows, as `check` has it."""

from collections.abc import Iterator, Sequence

from trialconduct.core.change_rules import (
    AtLook,
    ExtendSettings,
    KeepSettings,
    ResizeSettings,
    RestrictSettings,
    ReweightSettings,
)
from trialconduct.plan.change_rules import kind_of_change, new_weights
from trialconduct.plan.plan import MonitorPlan, Plan
from trialconduct.plan.size import planned_outcomes, planned_patients
from trialconduct.plan.stages import Split, split_of
from trialconduct.report.family_words import ends_in_closed_test, percent
from trialconduct.report.look_words import subgroup_in_words
from trialconduct.report.text import plural
from trialconduct.report.words import spaced

_POOLED = {
    "continuous": "variance",
    "binary": "risk",
    "count": "rate and dispersion",
    "survival": "event rate",
}
_AT_THE_LOOK = "the data up to that look, and what comes after"
_BY_PATIENT = "the patients randomized before the change takes effect, and those after"


def change_sentences(monitor: MonitorPlan, plan: Plan, trial: Plan) -> Iterator[str]:
    """Each rule of the monitor, and after each look's rules the test. `plan` is its outcome's."""
    for look in sorted({rule.at_look for rule in monitor.change_rules}):
        rules = [rule for rule in monitor.change_rules if rule.at_look == look]
        *earlier, last = (f"at look {look}, {_rule(rule, plan)}" for rule in rules)
        yield from earlier
        yield f"{last}; {_test(rules, plan, trial)}"


def _rule(rule: AtLook, plan: Plan) -> str:
    match rule:
        case ResizeSettings(power=None):
            return _by_conditional_power(rule, plan)
        case ResizeSettings():
            return _blinded(rule, plan)
        case ExtendSettings():
            noun = "event" if plan.design.outcome == "survival" else "outcome"
            return (
                f"every date of the planned end is put off by {rule.by} if fewer than "
                f"{plural(rule.if_fewer_than, noun)} are in, over all arms"
            )
        case KeepSettings():
            best = "the arm whose z is" if rule.best == 1 else f"the {rule.best} arms whose z is"
            return (
                f"the committee keeps {best} furthest toward benefit and drops the others, whose "
                "patients are still followed"
            )
        case RestrictSettings():
            return (
                f"enrollment is restricted to those whose {subgroup_in_words(rule.to)} if, among "
                f"the other patients, z toward benefit is below {rule.if_others_z_below:g}"
            )
    assert isinstance(rule, ReweightSettings)
    text = f"the allocation becomes {ratio_in_words(new_weights(rule, plan))}"
    if rule.if_z_above is None:
        return f"{text}, whatever the data"
    return f"{text} if some arm's z toward benefit is above {rule.if_z_above:g}"


def ratio_in_words(weights: Sequence[float]) -> str:
    """An allocation ratio, as in "1:2"."""
    return ":".join(f"{weight:g}" for weight in weights)


def _blinded(rule: ResizeSettings, plan: Plan) -> str:
    assert rule.power is not None
    return (
        f"the size is worked out again, blinded, from the pooled {_POOLED[plan.design.outcome]}: "
        f"from {planned_patients(plan):,.0f} up to {plural(rule.max, 'patient')}, for a power of "
        f"{percent(rule.power)} if the {spaced(plan.design.scale)} is {rule.assuming:g}"
    )


def _by_conditional_power(rule: ResizeSettings, plan: Plan) -> str:
    assert rule.conditional_power is not None
    sizes = f"from {planned_patients(plan):,.0f} up to {plural(rule.max, 'patient')}"
    if plan.design.outcome == "survival":
        sizes = f"from {planned_outcomes(plan, 1):,.0f} up to {plural(rule.max, 'event')}"
        if rule.max_patients:
            sizes += f", and the patients in step up to {rule.max_patients:,}"
    text = (
        f"the size is worked out again, unblinded: {sizes}, for a chance of success of "
        f"{percent(rule.conditional_power)} if the effect seen so far is the true one"
    )
    if rule.promising_from:
        text += f", but only if that chance is {percent(rule.promising_from)} or more as planned"
    return text


def _test(rules: Sequence[AtLook], decided_on: Plan, trial: Plan) -> str:
    """The test that follows these rules, which are those of one look."""
    by_stages: dict[str | None, list[str]] = {}
    for each in trial.outcomes:
        if each.is_hypothesis:
            stages = stages_after(rules, decided_on, each, trial)
            by_stages.setdefault(stages, []).append(each.design.outcome_name)
    selects = any(isinstance(rule, KeepSettings) for rule in rules)
    if list(by_stages) == [None]:
        if selects:
            return "the test stays as it was, and a dropped arm's share of alpha is lost"
        return "the arms are not compared for this, so the test stays as it was"
    parts = []
    for stages, names in by_stages.items():
        whose = f" of {', '.join(names)}" if len(by_stages) > 1 else ""
        if stages is None:
            parts.append(f"the test{whose} stays as it was")
        else:
            parts.append(f"the test{whose} then combines two stages, whatever is decided: {stages}")
    if selects and ends_in_closed_test(trial):
        parts.append("it is a closed test for benefit, in which dropped arms count in the first")
    if any(isinstance(rule, RestrictSettings) for rule in rules):
        parts.append(
            "it is a closed test for benefit in all comers and in the subgroup, by Simes's method, "
            "and once restricted only the subgroup can succeed"
        )
    return "; ".join(parts)


def stages_after(rules: Sequence[AtLook], decided_on: Plan, plan: Plan, trial: Plan) -> str | None:
    """The stages that one look's rules give this outcome's test, if any."""
    changes = [kind_of_change(rule, decided_on) for rule in rules]
    split = split_of(plan, changes, trial, decided_on.design.outcome_name)
    return split and {Split.AT_THE_LOOK: _AT_THE_LOOK, Split.BY_PATIENT: _BY_PATIENT}[split]
