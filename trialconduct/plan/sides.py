"""Which side of the null an arm truly is on, which decides whether a rejection is an error."""

import numpy as np

from trialconduct.patients.survival import Steps, SurvivalModel
from trialconduct.plan.effects import VaryingEffect
from trialconduct.plan.plan import Plan


def true_sides(plan: Plan, arm: int, effect: float) -> set[int]:
    """The sides of the null, 1 or -1, on which the arm is for some patients or for some time.

    There are none if the null is true. `effect` is the arm's, on the scale of the analysis; one
    that varies and has no average goes by its parts instead.
    """
    varying = plan.effects[arm]
    if isinstance(varying, VaryingEffect) and not varying.has_average:
        return sides_of(plan, arm, varying.distinct())
    return sides_of(plan, arm, [(plan.estimands[arm] or float)(effect)])


def sides_of(plan: Plan, arm: int, parts: list[float | Steps]) -> set[int]:
    """The sides of the null on which any of these effects of the arm is, at some time."""
    model, design = plan.outcome_on(arm).model, plan.design
    if isinstance(model, SurvivalModel) and not design.is_single_arm:
        parts = [each for part in parts for each in model.acting(part, plan.tested_until)]
    return {int(np.sign(round(each - design.null, 9))) for each in np.array(parts)} - {0}
