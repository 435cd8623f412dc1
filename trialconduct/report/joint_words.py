"""What a patient's several outcomes have in common: one dropout, and their dependence."""

import math
from collections.abc import Iterator

import numpy as np

from trialconduct.core.units import DAYS_IN
from trialconduct.patients.outcome import MeasuredOutcome
from trialconduct.patients.progression import DeathAfterProgression, Gumbel, IllnessDeath
from trialconduct.patients.survival import DropoutOverTime, SurvivalModel
from trialconduct.plan.plan import Plan
from trialconduct.report.family_words import percent
from trialconduct.scenario.load import Variant
from trialconduct.scenario.settings.by_outcome import Dropout, dropout_of
from trialconduct.scenario.settings.outcomes import DependenceSettings


def joint_topics(variant: Variant) -> Iterator[tuple[str, str]]:
    """The dropout, and a topic for each pair of outcomes that go together."""
    yield "Dropout", _dropout(variant)
    pairs, outcomes = variant.settings.dependence, len(variant.by_outcome)
    for pair in pairs:
        yield "Dependence", _pair(variant, pair)
    if not pairs:
        yield "Dependence", "none, beyond what covariates and the arm explain"
    elif len(pairs) < math.comb(outcomes, 2):
        deaths = [each.between for each in pairs if each.r is None]
        through = "".join(f", but {os} goes with whatever {pfs} does" for pfs, os in deaths)
        yield "Dependence", f"no other pair is joined{through}"


def follows_illness(plan: Plan) -> bool:
    """Whether this is the OS of an illness-death model, whose hazard is not constant."""
    model = plan.outcome_on(1).model
    return isinstance(model, DeathAfterProgression) and isinstance(model.joint, IllnessDeath)


def _dropout(variant: Variant) -> str:
    groups: dict[str, list[str]] = {}
    lost = []
    for name, own in variant.by_outcome.items():
        dropout, outcome = dropout_of(name, variant.settings), own.settings.outcome
        groups.setdefault(_losses(dropout), []).append(name)
        if isinstance(dropout, DropoutOverTime) and isinstance(outcome, MeasuredOutcome):
            lost.append(f"{percent(outcome.dropout)} have left before {name} is measured")
    but = ", but for an arm with its own" * any(e.dropout for e in variant.settings.arms.values())
    if list(groups) == [_losses(None)]:
        return f"none{but}"
    if len(groups) == 1:
        stated = f"{next(iter(groups))}{but}, the same patients for all the outcomes"
    else:
        stated = "; ".join(f"for {', '.join(names)}, {text}" for text, names in groups.items())
        stated += f"{but}; one draw for each patient decides them all"
    return "; ".join([stated, *lost])


def _losses(dropout: Dropout | None) -> str:
    if isinstance(dropout, DropoutOverTime):
        return f"{100 * dropout.share:g}% drop out by {dropout.by}"
    return f"{100 * dropout:g}% drop out" if dropout else "nobody is lost"


def _pair(variant: Variant, pair: DependenceSettings) -> str:
    first, second = pair.between
    if pair.r is not None:
        return f"{first} and {second}: the normal numbers behind them correlate at {pair.r:g}"
    pfs, os = (variant.by_outcome[name].plan for name in pair.between)
    by_arm = []
    for arm in range(os.design.is_single_arm, len(os.design.arms)):
        model = os.outcome_on(arm).model
        assert isinstance(model, DeathAfterProgression)
        by_arm.append(f"on {os.design.arms[arm]}, {_of_an_arm(model.joint, pfs, arm)}")
    if pair.tau is not None:
        model_in_words = f"both are exponential, with a Kendall's tau of {pair.tau:g}"
    else:
        model_in_words = "an illness-death model, with three constant hazards a month"
    return "; ".join([f"{first} never passes {second}: {model_in_words}", *by_arm])


def _of_an_arm(joint: Gumbel | IllnessDeath, pfs: Plan, arm: int) -> str:
    if isinstance(joint, Gumbel):
        return f"{percent(joint.death_first)} of {pfs.design.outcome_name} events are deaths"
    model, effect = pfs.outcome.model, pfs.effects[arm]
    assert isinstance(model, SurvivalModel)
    assert isinstance(effect, float)
    # The joint model's unit is the arm's hazard of a PFS event.
    unit = effect * DAYS_IN["month"] / float(model.lifetime.time_of(np.array(1.0)))
    return (
        f"progression {unit * (1 - joint.death_first):.3g}, death before it "
        f"{unit * joint.death_first:.3g}, death after it {unit * joint.after_progression:.3g}"
    )
