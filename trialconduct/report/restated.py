"""The numbers that people mistype, said another way so that a slip stands out."""

import math
from collections.abc import Iterator

import numpy as np

from trialconduct.core.units import rough_duration
from trialconduct.monitors.sequential_settings import GroupSequentialSettings
from trialconduct.patients.binary import BinaryModel
from trialconduct.patients.continuous import ContinuousOutcome
from trialconduct.patients.count import CountOutcome
from trialconduct.patients.survival import Steps, SurvivalModel
from trialconduct.plan.effects import VaryingEffect
from trialconduct.plan.plan import Plan
from trialconduct.report.joint_words import follows_illness
from trialconduct.report.words import spaced
from trialconduct.scenario.load import Variant
from trialconduct.scenario.planning.by_arm import residual_sd
from trialconduct.scenario.planning.rmst import gain_under_null
from trialconduct.stats.recurrences import log_chance_of_none

_MOST_EFFECTS = 4


def restated(variant: Variant, shares_alpha: bool = False) -> Iterator[str]:
    """A sentence on one outcome's type I error, on each effect, and on the margin."""
    plan, design = variant.plan, variant.plan.design
    yield _type_one_error(plan) + (", which the hypotheses share" if shares_alpha else "")
    if isinstance(outcome := variant.settings.outcome, CountOutcome):
        yield _spread_of_counts(outcome)
    effects = [
        each for each in plan.effects[1:] if isinstance(each, float) and design.analyzed(each)
    ]
    for effect in list(dict.fromkeys(effects))[:_MOST_EFFECTS]:
        if meaning := _in_the_outcome(variant, effect):
            yield f"the effect {effect:g} is {meaning}"
    for name, varying in zip(design.arms, plan.effects, strict=True):
        if isinstance(varying, VaryingEffect):
            yield from _of_a_varying_effect(variant, name, varying)
    if design.margin is not None and design.null:
        is_lenient = design.null * plan.benefit_side < 0
        kind = "non-inferiority" if is_lenient else "superiority by a margin"
        meaning = _in_the_outcome(variant, design.margin, from_day_0=True) or "the null's effect"
        yield f"the test is of {kind}"
        yield f"the margin {design.margin:g} is {meaning}{_in_days(variant)}"


def _of_a_varying_effect(variant: Variant, arm: str, varying: VaryingEffect) -> Iterator[str]:
    design, model = variant.plan.design, variant.plan.outcome.model
    for effect in varying.distinct()[:_MOST_EFFECTS]:
        if not isinstance(effect, Steps):
            if effect and (meaning := _in_the_outcome(variant, design.reported(effect))):
                yield f"the effect {design.reported(effect):g} is {meaning}"
        elif any(effect.effects):
            assert isinstance(model, SurvivalModel)
            ratios = " then ".join(f"{design.reported(each):g}" for each in effect.effects)
            day = 2 * effect.starts[-1]
            before, after = (_percent(model.surviving(day, np.zeros(1), e)) for e in (0.0, effect))
            yield (
                f"with the hazard ratios {ratios} of {arm}, the {before} who are free of the event "
                f"at {rough_duration(day)} become {after}"
            )


def _type_one_error(plan: Plan) -> str:
    design = plan.design
    source, a_side = f"a level of {design.level:g}", (1 - design.level) / 2
    for monitor in (each.settings for each in plan.monitors):
        if isinstance(monitor, GroupSequentialSettings) and monitor.efficacy:
            if isinstance(monitor.boundary, list):
                return "the z values in `boundary` set the type I error, and the level does not"
            if monitor.alpha:
                source, a_side = f"alpha {monitor.alpha:g}", monitor.alpha_a_side(design)
    if design.alternative == "two_sided":
        return f"{source} over two sides is {_percent(a_side)} each"
    return f"{source} is a one-sided test at {_percent(a_side)}"


def _in_the_outcome(variant: Variant, effect: float, from_day_0: bool = False) -> str | None:
    """What an effect does to a patient on control whose covariates are all 0.

    A hazard ratio waits for any `effect_starts`, unless it holds `from_day_0`, as a margin does.
    """
    design, outcome = variant.plan.design, variant.settings.outcome
    model, added = variant.plan.outcome.model, design.analyzed(effect)
    scale = f"{'an' if design.scale == 'odds_ratio' else 'a'} {spaced(design.scale)}"
    if follows_illness(variant.plan):
        scale = "a divisor of the median"
    if variant.plan.past:
        return None
    if isinstance(model, BinaryModel):
        risk = model.risk_with(added)
        return f"{scale}: risk {_percent(model.risk)} becomes {_percent(risk, 2 + (risk > 0.1))}"
    if isinstance(outcome, ContinuousOutcome) and not outcome.column:
        sd = residual_sd(variant.settings, outcome)
        return f"{scale}: {abs(effect) / sd:.2g} of the residual sd"
    if isinstance(outcome, CountOutcome):
        mean = outcome.rate * outcome.exposure
        events = f"{mean:.3g} events in {outcome.exposure}"
        return f"{scale}: a mean of {events} becomes {mean * effect:.3g}"
    if not isinstance(model, SurvivalModel):
        return None
    at_median, effects = np.full(2, math.log(2)), np.array([0, added])
    if from_day_0:
        medians = model.value_in_steps(at_median, np.zeros(2), Steps((0.0,), (effects,)))
    else:
        medians = model.value(at_median, np.zeros(2), effects)
    before, after = medians.tolist()
    if max(before, after) == math.inf or getattr(outcome, "hazard_of", None) == "uncured":
        return f"{scale}: events come {abs(effect - 1):.0%} {'slower' if effect < 1 else 'faster'}"
    return f"{scale}: a median of {rough_duration(before)} becomes {rough_duration(after)}"


def _spread_of_counts(outcome: CountOutcome) -> str:
    """Some write the dispersion as its inverse."""
    mean, dispersion = outcome.rate * outcome.exposure, outcome.dispersion
    return (
        f"with dispersion {dispersion:g}, counts of mean {mean:.3g} have a variance of "
        f"{mean + dispersion * mean**2:.3g}, and "
        f"{_percent(math.exp(log_chance_of_none(mean, dispersion)))} of them are 0"
    )


def _in_days(variant: Variant) -> str:
    gain = gain_under_null(variant.plan)
    return f", and the restricted mean changes by {gain:+.3g} days" if gain else ""


def _percent(share: float, digits: int = 3) -> str:
    return f"{100 * share:.{digits}g}%"
