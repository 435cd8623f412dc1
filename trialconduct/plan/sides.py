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
    varying, model, design = plan.effects[arm], plan.outcome.model, plan.design
    parts: list[float | Steps] = [(plan.estimands[arm] or float)(effect)]
    if isinstance(varying, VaryingEffect) and not varying.has_average:
        parts = varying.distinct()
    if isinstance(model, SurvivalModel) and not design.is_single_arm:
        parts = [each for part in parts for each in model.acting(part, plan.tested_until)]
    return {int(np.sign(round(each - design.null, 9))) for each in np.array(parts)} - {0}
