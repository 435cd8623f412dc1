"""What a design counts as success, and what its chance of that may be called."""

import math
from typing import NamedTuple

from trialconduct.plan.effects import VaryingEffect
from trialconduct.plan.plan import Plan
from trialconduct.plan.success import deciding_posterior
from trialconduct.scenario.planning.direction import effect_sides
from trialconduct.scenario.planning.effects import typical_effect
from trialconduct.study.hypotheses import has_family
from trialconduct.study.summary import SummaryRow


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
# Two hypotheses lie behind it, of which one may be true, so it is neither a power nor an error.
IN_EITHER_POPULATION = Success(
    "benefit", "benefit is shown in all comers or in the subgroup", BENEFIT.chance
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


def success_at(plan: Plan, place: int) -> Success:
    """The headline for one of the trial's rows.

    One hypothesis of a family has a power, but the type I error is the family's. An outcome that
    is no hypothesis has neither.
    """
    own = plan.of_row(place)
    success = success_of(own, place % len(plan.arms) + 1)
    is_one_of_several = has_family(plan) and len(plan.hypotheses) > 1
    has_no_name = not own.is_hypothesis or (is_one_of_several and success.error_rate != "power")
    return success._replace(error_rate=None) if has_no_name else success


def success_in(plan: Plan, place: int, row: SummaryRow) -> Success:
    """The same, given the row's results. A run saved without `benefit` has only rejections."""
    if plan.can_change and row.get("reject_subgroup") is not None:
        return IN_EITHER_POPULATION
    success = success_at(plan, place)
    return REJECTION if row[success.measure] is None else success
