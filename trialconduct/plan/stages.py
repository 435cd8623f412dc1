"""Which outcomes a change splits into two stages, where it splits them, and with what weights."""

import math
from collections.abc import Sequence
from enum import Enum, auto
from statistics import fmean

import numpy as np

from trialconduct.core.changes import Change, Extend, Keep, Resize, is_blinded
from trialconduct.core.design import CONTROL
from trialconduct.core.ledger import Ledger
from trialconduct.core.units import NEVER, TICKS_PER_DAY
from trialconduct.patients.survival import SurvivalModel
from trialconduct.plan.plan import Plan
from trialconduct.stats.reestimation import share_of_events

_HAZARDS = np.geomspace(1e-4, 20, 200)


class Split(Enum):
    """Where the first stage ends."""

    AT_THE_LOOK = auto()
    """With the data that the look had."""
    BY_PATIENT = auto()
    """With the last patient who is randomized before the change takes effect."""


def split_of(plan: Plan, changes: Sequence[Change], trial: Plan, decided_on: str) -> Split | None:
    """How one look's changes split this outcome of the `trial`; None if its usual test stays.

    A change of size splits its own outcome at the look, since nothing else was seen. So does any
    change for an outcome with efficacy boundaries, which count on that.
    """
    if any(each.tester for each in trial.outcomes):
        # Bounds that share alpha hold however arms are dropped, and need no stages.
        changes = [each for each in changes if not isinstance(each, Keep)]
    if all(map(is_blinded, changes)):
        unit = "events" if plan.design.outcome == "survival" else "patients"
        moves_looks = any(getattr(each, unit, None) for each in changes)
        return Split.AT_THE_LOOK if plan.tester and moves_looks else None
    is_of_size = all(isinstance(each, Resize | Extend) for each in changes)
    is_own = plan.design.outcome_name == decided_on
    return Split.AT_THE_LOOK if plan.tester or (is_of_size and is_own) else Split.BY_PATIENT


def first_stage_share(plan: Plan, ledger: Ledger, arms: Sequence[int], going_on: int) -> float:
    """The share of the planned information that the patients who are in already will give.

    It is the mean for these `arms`, if `going_on` arms take patients from now on. No outcome plays
    any part. It is NaN if nothing says how large the trial is to be.
    """
    comparisons = [ledger.comparisons[arm] for arm in arms]
    if all(each.closed_at < NEVER for each in comparisons):
        return 1.0
    design, end = plan.design, plan.end
    so_far = fmean(len(each.patients) for each in comparisons)
    control, weight = design.weights[CONTROL], fmean(design.weights[arm] for arm in arms)
    share = (control + weight) / (control + going_on * weight)
    limits = [
        ((design.max_patients or math.inf) - len(ledger.arm)) * share,
        fmean(_under_own_cap(plan, ledger, arm) for arm in arms),
    ]
    if design.outcome != "survival" and end.look.outcomes < NEVER and not end.look.both:
        limits.append(
            fmean(end.look.outcomes / (1 - plan.dropout_in(arm)) for arm in arms) - so_far
        )
    to_come = max(min(limits), 0)
    if to_come == math.inf:
        return math.nan
    if isinstance(plan.outcome.model, SurvivalModel) and so_far and ledger.now:
        return _share_of_events(plan, plan.outcome.model, ledger, (so_far, to_come), share)
    return so_far / max(so_far + to_come, 1)


def _under_own_cap(plan: Plan, ledger: Ledger, arm: int) -> float:
    places = (plan.arms[arm].max_patients or math.inf) - ledger.arm_sizes[arm]
    return places / plan.design.share_of(arm)


def _share_of_events(
    plan: Plan, model: SurvivalModel, ledger: Ledger, sizes: tuple[float, float], share: float
) -> float:
    """Early patients have more of the events. It takes the control's curve and the pace so far."""
    end, (so_far, to_come) = plan.end, sizes
    first = np.array(list(ledger.randomized.values())) / TICKS_PER_DAY
    today = ledger.now / TICKS_PER_DAY
    pace = share * len(first) / max(today - first[0], 1)
    second = today + np.linspace(0, to_come / pace, 50)
    last_day = min(end.time_limit, end.look.tick) / TICKS_PER_DAY
    last_day = min(last_day, second[-1] + end.follow_up / TICKS_PER_DAY)
    days = model.lifetime.time_of(_HAZARDS)
    curve = days[np.isfinite(days)], -np.expm1(-_HAZARDS[np.isfinite(days)])
    target = min(end.events, end.look.outcomes)
    return share_of_events(((first, so_far), (second, to_come)), curve, target, last_day)
