"""Which trials are laid out patient by patient, and which of those the compiled engine can run."""

import math
from collections.abc import Iterator
from functools import partial

from trialconduct.analyses.borrowing import Borrowing
from trialconduct.analyses.own import Plugged
from trialconduct.analyses.survival import Cox
from trialconduct.core.factors import Factors
from trialconduct.fast.platform.allocation import ALLOCATORS
from trialconduct.monitors.follow_up import FollowUpMonitor
from trialconduct.monitors.group_sequential import GroupSequential
from trialconduct.plan.multiplicity import Multiplicity
from trialconduct.plan.plan import Plan
from trialconduct.randomizers.blocks import BlocksSettings, whole_weights
from trialconduct.randomizers.minimization import MinimizationSettings
from trialconduct.randomizers.response_adaptive import ResponseAdaptive

_BITS = 62


def is_walked(plan: Plan) -> bool:
    """Whether a patient's chances can depend on how the trial has gone before their turn."""
    return plan.design.is_platform or plan.randomizer is ResponseAdaptive


def platform_obstacles(plan: Plan) -> Iterator[str]:
    """Why such a plan needs the event engine."""
    kind = "in a platform" if plan.design.is_platform else "with response-adaptive allocation"
    if len(plan.design.arms) > _BITS:
        yield f"it has over {_BITS} arms"
    if plan.randomizer not in ALLOCATORS:
        yield f"the randomizer {plan.randomizer.name} has no compiled form {kind}"
    if _has_huge_numbers(plan):
        yield "its blocks or its strata are too many to number"
    if plan.network.has_caps or plan.network.rescue_sites:
        yield f"caps on sites, and rescue sites, have no compiled form {kind}"
    if plan.enrollment.batch_size:
        yield f"batches of a fixed size have no compiled form {kind}"
    if any(look.rule for each in plan.monitors for look in each.schedule.listed):
        yield f"looks with a rule have no compiled form {kind}"
    if any(each.kind is FollowUpMonitor for each in plan.monitors):
        yield f"the monitor {FollowUpMonitor.name} has no compiled form {kind}"
    if plan.multiplicity:
        yield from _of_the_family(plan, plan.multiplicity)
    if isinstance(plan.analysis, partial) and plan.analysis.func is Borrowing:
        yield from _of_borrowing(plan, plan.analysis.args[0])


def _has_huge_numbers(plan: Plan) -> bool:
    settings, design = plan.randomizer_settings, plan.design
    if isinstance(settings, MinimizationSettings):
        return math.prod(Factors(settings.every_factor(), design).sizes) > 1 << _BITS
    if isinstance(settings, BlocksSettings) and not settings.draws_make_up(design):
        return sum(whole_weights(design.weights)) > 2**40
    return False


def _of_the_family(plan: Plan, family: Multiplicity) -> Iterator[str]:
    if plan.tester and any(map(any, family.graph.passes)):
        yield "a hypothesis that is rejected at a look passes its alpha on"
    if not all(issubclass(each.kind, GroupSequential) for each in plan.monitors):
        yield "its monitor has no compiled form with `multiplicity`"


def _of_borrowing(plan: Plan, pooled: partial[object]) -> Iterator[str]:
    is_measured = plan.design.outcome in ("continuous", "binary") and pooled.func is not Plugged
    if not (is_measured or (pooled.func is Cox and plan.controls == "all")):
        yield "its analysis has no compiled form with borrowed controls"
    if not all(issubclass(each.kind, GroupSequential) for each in plan.monitors):
        yield "its monitor has no compiled form with borrowed controls"
    if plan.groupings:
        yield "subgroups have no compiled form with borrowed controls"
