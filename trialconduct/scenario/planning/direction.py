"""Which way is better for patients, and effects that point the wrong way."""

from collections.abc import Iterable, Iterator

from trialconduct.core.design import Design
from trialconduct.core.errors import Problem
from trialconduct.plan.plan import Plan
from trialconduct.plan.sides import true_sides
from trialconduct.scenario.planning.effects import typical_effect


def effect_sides(plan: Plan) -> dict[int, int]:
    """For each experimental arm whose effect is known, the side of the null that it is on.

    An arm whose effect is on both sides, for different patients or at different times, has none.
    """
    if not plan.truth_is_known:
        return {}
    sides = {
        arm: true_sides(plan, arm, typical_effect(plan.effects[arm], plan.design))
        for arm in plan.arms
    }
    return {arm: sum(own) for arm, own in sides.items() if len(own) < 2}


def side_of_the_effects(plans: Iterable[Plan]) -> int:
    """Where the protocol is silent: the one side that all effects are on, or else 0.

    It is taken over every what-if variant, so that one with a harmful effect is not a success.
    """
    silent = (plan for plan in plans if not plan.design.benefit_side)
    sides = {side for plan in silent for side in effect_sides(plan).values() if side}
    return sides.pop() if len(sides) == 1 else 0


def direction_notes(plan: Plan) -> Iterator[str]:
    """A sentence for each effect, or stated direction, that the test cannot find."""
    design = plan.design
    words = {1: "higher", -1: "lower"}
    if design.benefit_side and design.benefit_side not in design.tested_sides:
        yield (
            f"`analysis.better` is {design.stated_better}, but `alternative: {design.alternative}` "
            "tests only the other side. Every rejection is a finding of harm."
        )
    if design.margin is not None:
        yield from _margin_notes(plan, design.margin)
        return
    for arm, side in effect_sides(plan).items():
        if side and side not in design.tested_sides:
            yield (
                f"The effect of '{design.arms[arm]}' makes the outcome {words[side]}, but "
                f"`alternative: {design.alternative}` tests only for a {words[-side]} one. The "
                "test cannot find it; if it is the hoped-for effect, change `analysis.alternative`."
            )


def margin_problems(design: Design) -> Iterator[Problem]:
    """Why the margin is no effect on the outcome's scale."""
    if design.margin is not None:
        yield from design.effect_problems(design.margin, ("analysis", "margin"))


def _margin_notes(plan: Plan, margin: float) -> Iterator[str]:
    design, side = plan.design, plan.benefit_side
    if not design.null:
        yield f"A margin of {margin:g} is no effect, so this is a plain test of superiority."
    elif design.null * side > 0:
        yield (
            f"The margin of {margin:g} is on the side of benefit, so the arm must be shown better "
            "than the control by that much. For non-inferiority, write "
            f"`analysis.margin: {design.reported(-design.null):.3g}`."
        )
    elif design.alternative == "two_sided" and side:
        yield (
            "The margin is tested on both sides, so a result clearly worse than it rejects too, as "
            f"harm. For non-inferiority, set `alternative: {'greater' if side > 0 else 'less'}`."
        )
        if not design.stated_better and design.outcome not in ("survival", "count"):
            taken, other = ("higher", "lower")[::side]
            yield (
                f"Only the margin's side says that {taken} is better. If {other} is, and the arm "
                f"must be better by the margin, set `analysis.better: {other}`."
            )
    for arm, own in effect_sides(plan).items():
        if own * side < 0:
            yield f"'{design.arms[arm]}' is truly worse than the margin: any success is an error."
