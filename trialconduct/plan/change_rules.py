"""What a scenario's rules for changing the trial decide. They return what a plugin would."""

from collections.abc import Sequence

from trialconduct.analyses.stages import normal_z
from trialconduct.core.change_rules import (
    AtLook,
    ExtendSettings,
    KeepSettings,
    ResizeSettings,
    RestrictSettings,
    ReweightSettings,
)
from trialconduct.core.changes import Change, Extend, Keep, Resize, Restrict, Reweight
from trialconduct.core.estimate import Estimate
from trialconduct.core.events import Look
from trialconduct.core.view import View
from trialconduct.patients.eligibility import Rules
from trialconduct.plan.plan import Plan
from trialconduct.plan.resizing import resize


def decide(rule: AtLook, plan: Plan, look: Look, view: View, arms: Sequence[int]) -> Change:
    """The rule's decision at this look, among the experimental arms that are still running.

    It is a change even where all stays as it was, since the final test must not depend on that.
    """
    design = plan.design

    def toward_benefit(estimate: Estimate) -> float:
        return design.benefit_side * normal_z(estimate)

    match rule:
        case ResizeSettings():
            return resize(rule, plan, look, view)
        case ExtendSettings():
            outcomes = sum(len(view.outcomes(arm)) for arm in range(len(design.arms)))
            return Extend(float(rule.by) if outcomes < rule.if_fewer_than else 0.0, blinded=True)
        case KeepSettings():
            ranked = sorted(arms, key=lambda arm: -toward_benefit(view.estimate(arm)))
            return Keep(tuple(sorted(ranked[: rule.best])))
        case RestrictSettings():
            subgroup = Rules(rule.to, design)
            others = [each for each in view.patients() if not subgroup.admit(view.baseline(each))]
            z = toward_benefit(view.estimate_among(look.arm, others))
            return Restrict(rule.to, applies=z < rule.if_others_z_below)
    assert isinstance(rule, ReweightSettings)
    best = max(toward_benefit(view.estimate(arm)) for arm in arms)
    is_earned = rule.if_z_above is None or best > rule.if_z_above
    return Reweight(new_weights(rule, plan) if is_earned else design.weights)


def new_weights(rule: ReweightSettings, plan: Plan) -> tuple[float, ...]:
    """Every arm's weight once the rule has applied."""
    return tuple(map(rule.weights.get, plan.design.arms, plan.design.weights))


def planned_subgroup(trial: Plan) -> Rules | None:
    """The subgroup that a rule may restrict the trial to, if it has such a rule."""
    rules = trial.change_rules
    return next((Rules(r.to, trial.design) for r in rules if isinstance(r, RestrictSettings)), None)


def kind_of_change(rule: AtLook, plan: Plan) -> Change:
    """A change of the kind that the rule decides on, for telling beforehand which test follows."""
    match rule:
        case ResizeSettings() if rule.power or plan.design.outcome != "survival":
            return Resize(patients=rule.max, blinded=bool(rule.power))
        case ResizeSettings():
            return Resize(rule.max_patients, rule.max)
        case ExtendSettings():
            return Extend(rule.by, blinded=True)
        case KeepSettings():
            return Keep(())
        case RestrictSettings():
            return Restrict(rule.to)
    return Reweight(())
