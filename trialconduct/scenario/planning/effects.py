"""Checking the arms' effects against the outcome's scale."""

from collections.abc import Iterator

import numpy as np

from trialconduct.core.design import Design
from trialconduct.core.distributions import Effect, LognormalEffect, NormalEffect
from trialconduct.core.errors import Problem
from trialconduct.patients.effects import EffectBySubgroup
from trialconduct.plan.effects import VaryingEffect
from trialconduct.scenario.planning.single_arm import single_arm_problems
from trialconduct.scenario.planning.varying import plan_varying, varying_problems
from trialconduct.scenario.settings.arms import ArmSettings
from trialconduct.scenario.settings.model import ScenarioSettings

FIXED_VALUE = "a fixed value"
_SCALE = ("outcome.type", "outcome.scale")
# A normal effect is taken to reach this far out, about 4 standard deviations.
_EXTREMES = np.array([3e-5, 1 - 3e-5])


def effects(settings: ScenarioSettings, design: Design) -> tuple[Effect | VaryingEffect, ...]:
    """Each arm's true effect as users write it, the control's first. The arms must be sound.

    An arm that states none gets 0, or 1 for a ratio, and so does a single arm's fixed value.
    """
    no_effect = design.reported(0.0)

    def planned(arm: ArmSettings) -> Effect | VaryingEffect:
        if isinstance(arm.effect, EffectBySubgroup | list):
            return plan_varying(arm.effect, arm, settings, design)
        return no_effect if arm.effect is None else arm.effect

    given = map(planned, settings.arms.values())
    return (no_effect, *given) if design.is_single_arm else tuple(given)


def effect_range(effect: Effect) -> tuple[float, float]:
    """The lowest and highest value of an effect; about 4 sd each way if it has no bounds."""
    if isinstance(effect, float):
        return effect, effect
    unbounded = isinstance(effect, NormalEffect | LognormalEffect)
    values = effect.quantile(_EXTREMES if unbounded else np.linspace(0, 1, 10_001))
    return float(values.min()), float(values.max())


def analyzed_range(effect: Effect | VaryingEffect, design: Design) -> tuple[float, float]:
    """The least and the most that an effect adds for any patient, on the scale of the analysis."""
    if isinstance(effect, VaryingEffect):
        return min(map(min, effect.levels)), max(map(max, effect.levels))
    least, most = effect_range(effect)
    return design.analyzed(least), design.analyzed(most)


def typical_effect(effect: Effect | VaryingEffect, design: Design) -> float:
    """The effect on the scale of the analysis; for one that is drawn, its mean on that scale.

    For one that varies it is the average, or NaN if there is none.
    """
    if isinstance(effect, VaryingEffect):
        return effect.average
    if isinstance(effect, float):
        return design.analyzed(effect)
    values = effect.quantile((np.arange(1000) + 0.5) / 1000)
    return float(np.mean([design.analyzed(value) for value in values]))


def arm_problems(settings: ScenarioSettings, design: Design) -> Iterator[Problem]:
    """Effects that the control or the outcome's scale cannot have, and a single arm's faults."""
    for number, (name, arm) in enumerate(settings.arms.items(), design.is_single_arm):
        key, effect = ("arms", name, "effect"), arm.effect
        if effect is None:
            continue
        if number == 0 and effect != design.reported(0):
            what = f"'{name}' comes first, so it is the control and has no effect"
            yield Problem(key, what, "list the control first, and give it no `effect`", _SCALE)
        elif isinstance(effect, EffectBySubgroup | list):
            yield from (each.under(*key) for each in varying_problems(effect, settings, design))
        elif design.is_ratio and isinstance(effect, NormalEffect):
            mend = "write {type: lognormal, median: 0.7, sd: 0.1}"
            yield Problem(key, "a ratio cannot be normal, which may fall below 0", mend, _SCALE)
        else:
            for extreme in set(effect_range(effect)):
                yield from design.effect_problems(extreme, key)
    if design.is_single_arm and not settings.is_enrollment_alone:
        yield from single_arm_problems(settings, design)
