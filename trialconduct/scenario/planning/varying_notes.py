"""What a reader must know of the results when an effect varies."""

from collections.abc import Iterator

from trialconduct.core.units import rough_duration
from trialconduct.patients.effects import splits_of
from trialconduct.patients.levels import names_by_level
from trialconduct.plan.effects import VaryingEffect
from trialconduct.plan.plan import Plan
from trialconduct.scenario.planning.direction import effect_sides
from trialconduct.scenario.planning.outlook import outlook
from trialconduct.scenario.settings.model import ScenarioSettings


def varying_notes(settings: ScenarioSettings, plan: Plan) -> Iterator[str]:
    """What stands for the true effect, and any part of an effect that nobody gets."""
    design = plan.design
    for name, written in settings.arms.items():
        for _, split in splits_of(written.effect):
            if split.others is not None and all(
                names_by_level(split.levels, design.covariate(split.by))
            ):
                yield f"The effect of '{name}' lists every level, so `others` changes nothing."
    for arm, effect in enumerate(plan.effects):
        if isinstance(effect, VaryingEffect):
            yield _on_the_truth(plan, arm, effect)
            yield from _on_late_steps(plan, arm, effect)


def _on_the_truth(plan: Plan, arm: int, effect: VaryingEffect) -> str:
    ways = [f"by {effect.by}"] * (len(set(effect.levels)) > 1)
    ways += ["over time"] * any(len(set(row)) > 1 for row in effect.levels)
    varies = f"The effect of '{plan.design.arms[arm]}' varies {' and '.join(ways)}"
    if effect.has_average:
        return (
            f"{varies}. Bias, MSE, coverage and power are for its average over the population, "
            f"{effect.average:.4g}."
        )
    if arm in effect_sides(plan) or not plan.truth_is_known:
        return f"{varies}, so bias, MSE and coverage do not apply."
    return (
        f"{varies}, so bias, MSE and coverage do not apply. It lies on both sides of the "
        f"{'margin' if plan.design.null else 'null'}, so no rate is called power or type I error."
    )


def _on_late_steps(plan: Plan, arm: int, effect: VaryingEffect) -> Iterator[str]:
    last = effect.starts[-1]
    if last and (expected := outlook(plan)) and last >= expected.end_days:
        yield (
            f"The trial is expected to end after about {rough_duration(expected.end_days)}, so few "
            f"patients or none reach the step of '{plan.design.arms[arm]}' that begins "
            f"{rough_duration(last)} after randomization."
        )
