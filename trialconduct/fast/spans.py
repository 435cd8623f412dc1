"""How many chunks of patients to lay out for each trial, which is a block's *span*."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from trialconduct.core.streams import CHUNK
from trialconduct.core.units import NEVER
from trialconduct.plan.plan import Plan

BLOCK_PATIENTS = 2**17
"""Enough to spread Python's cost thin, and few enough to stay in the processor's cache."""


@dataclass
class FirstSpan:
    """The span to try first, as far as this process has learned it. No result depends on it."""

    chunks: int
    has_served: bool = False


def first_span_of(plans: Sequence[Plan]) -> FirstSpan:
    """It is kept for the next replicates of the same plans, or of any that are as good as them."""
    designs = tuple(
        (plan.fingerprint.path, plan.end.time_limit, repr([m.settings for m in plan.monitors]))
        for plan in plans
    )
    return _kept(designs, math.ceil(min(map(_least_patients, plans)) / CHUNK))


@lru_cache(maxsize=64)
def _kept(designs: tuple[object, ...], least: int) -> FirstSpan:
    return FirstSpan(least)


def _least_patients(plan: Plan) -> int:
    """Where only its cap ends a trial, there is no need to try with fewer."""
    caps = [each.max_patients or 0 for each in plan.arms.values()]
    if plan.design.is_platform and all(caps):  # laying it out again is dear, so begin with plenty
        return min(math.ceil(1.5 * sum(caps)), plan.design.most_patients or plan.most_arrivals)
    may_stop = plan.monitors and not plan.to_its_end
    is_cut = may_stop or plan.end.events < NEVER or plan.end.waits_for_limit
    if (is_cut and not plan.past) or not (patients := plan.design.most_patients):
        return max(plan.enrollment.patients_so_far, 1)
    failing = statistics.fmean(plan.enrollment.screen_failure)
    # So many arrivals fill nearly every trial, however its screening goes.
    arrivals = (patients + 3 * math.sqrt(patients * failing)) / (1 - failing)
    return min(math.ceil(arrivals), plan.most_arrivals)
