"""Which scenarios the compiled path can run."""

import math
from collections.abc import Iterator
from functools import partial

from trialconduct.analyses.binary import AdjustedBinary
from trialconduct.analyses.borrowing import Borrowing
from trialconduct.analyses.own import Plugged
from trialconduct.core.factors import Factors
from trialconduct.fast.allocation import ALLOCATORS
from trialconduct.fast.comparison import WATCHES
from trialconduct.fast.driven import DRIVEN, obstacles_to_driving
from trialconduct.fast.platform.scope import is_walked, platform_obstacles
from trialconduct.monitors.follow_up import FollowUpMonitor
from trialconduct.monitors.group_sequential import GroupSequential
from trialconduct.plan.plan import Plan


def obstacle(plan: Plan) -> str | None:
    """Why this plan needs the event engine, if it does."""
    return next(_obstacles(plan), None)


def is_costly(plan: Plan) -> bool:
    """Whether each trial takes milliseconds even so, in its randomizer's or its monitor's code."""
    return plan.randomizer in DRIVEN or any(each.kind is FollowUpMonitor for each in plan.monitors)


def _obstacles(plan: Plan) -> Iterator[str]:
    if plan.design.outcome_name:
        yield "it has named `outcomes`, each of which arrives in its own time"
    if plan.can_change:
        yield "its committee can change the trial while it runs"
    if plan.n_of_1:
        yield "it is an N-of-1 trial"
    if plan.past and (plan.enrollment.batch_size or not plan.is_enrollment_alone):
        yield "its randomizer, batches and looks take up from a log"
    if plan.design.is_single_arm and not plan.is_enrollment_alone:
        yield "it has one arm"
    if is_walked(plan):
        yield from platform_obstacles(plan)
    elif plan.randomizer in DRIVEN:
        yield from obstacles_to_driving(plan)
    elif plan.randomizer not in ALLOCATORS:
        yield f"the randomizer {plan.randomizer.name} has no compiled form"
    if (
        math.prod(Factors(getattr(plan.randomizer_settings, "strata", []), plan.design).sizes)
        > 2**62
    ):
        yield "its strata are too many to number"
    yield from _of_the_monitors(plan)
    yield from _of_the_analysis(plan)


def _of_the_monitors(plan: Plan) -> Iterator[str]:
    if len(plan.monitors) > 1:
        yield "it has several monitors"
    for monitor in plan.monitors:
        if monitor.kind not in WATCHES:
            yield f"the monitor {monitor.kind.name} has no compiled form"
        if monitor.narrow_enough:
            yield "its first look waits for the observed interval"
        if monitor.pause_ticks is not None:
            yield "a pause changes who is enrolled"


def _of_the_analysis(plan: Plan) -> Iterator[str]:
    model = plan.analysis
    if isinstance(model, partial) and model.func is Borrowing:
        model = model.args[0]
    if isinstance(model, partial) and model.func is Plugged:
        model = model.keywords["model"]
        if any(monitor.kind is not GroupSequential for monitor in plan.monitors):
            yield f"the analysis {plan.design.test} has no compiled form for this monitor"
        if plan.groupings:
            yield f"the analysis {plan.design.test} has no compiled form for subgroups"
    if plan.design.scale == "risk_ratio" and getattr(model, "func", None) is AdjustedBinary:
        yield "an adjusted risk ratio has no compiled form"
    if plan.randomization_test:
        yield "a randomization test reruns the randomizer"
    if any(each.is_used for each in plan.delayed.values()):
        yield "late or missing covariates are imputed as it goes"
