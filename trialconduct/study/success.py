"""What a design counts as success, and what its chance of that may be called."""

import math
from typing import NamedTuple

from trialconduct.plan.effects import VaryingEffect
from trialconduct.plan.plan import Plan
from trialconduct.plan.success import deciding_posterior
from trialconduct.scenario.planning.direction import effect_sides
from trialconduct.scenario.planning.effects import typical_effect


class Success(NamedTuple):
    """A design's headline."""

    measure: str
    event: str
    """What happens in a successful trial, as a clause."""
    chance: str
    """What its rate is, whatever the true effect."""
    error_rate: str | None = None
    """`power` or `type I error`, where the true effect makes it one."""

    @property
    def name(self) -> str:
        """The best name for the rate."""
        return self.error_rate or self.chance


REJECTION = Success("reject", "the null is rejected", "chance of rejecting the null")
BENEFIT = Success("benefit", "benefit is shown", "chance of showing benefit")
NON_INFERIORITY = Success(
    "benefit", "non-inferiority is shown", "chance of showing non-inferiority"
)
NOT_TRIVIAL = Success(
    "not_trivial", "the trivial effects are ruled out", "chance of ruling out the trivial effects"
)
POSTERIOR_NOTE = (
    "The posterior rule's own chance of success is `not_trivial`. `reject`, `benefit` and `harm` "
    "go by the credible interval, whatever the monitor's `alpha`."
)


def rule_for_success(plan: Plan) -> Success:
    """The design's own rule, with no regard to the true effect."""
    if deciding_posterior(plan):
        return NOT_TRIVIAL
    if plan.design.null * plan.benefit_side < 0:
        return NON_INFERIORITY
    return BENEFIT if plan.benefit_side else REJECTION


def success_of(plan: Plan, arm: int) -> Success:
    """The headline for this arm. Under the null, an error on either tested side counts."""
    rule, effect = rule_for_success(plan), plan.effects[arm]
    if not isinstance(effect, float | VaryingEffect) or plan.past:
        return rule
    if (side := effect_sides(plan).get(arm)) is None:
        return rule
    if not side:
        return (REJECTION if rule is BENEFIT else rule)._replace(error_rate="type I error")
    is_power = side == plan.benefit_side and side in plan.design.tested_sides
    if posterior := deciding_posterior(plan):
        # Two limits would count a harmful effect as not trivial, too.
        size = (plan.estimands[arm] or float)(typical_effect(effect, plan.design))
        is_trivial = math.isnan(size) or posterior.regions(plan.design).is_trivial(size)
        is_power = is_power and not is_trivial and not isinstance(posterior.trivial, list)
    return rule._replace(error_rate="power") if is_power else rule
