"""How many outcomes a plan expects by each look, found by running it with no monitor."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from trialconduct.core.events import Look
from trialconduct.core.ledger import Ledger
from trialconduct.core.methods import Monitor, RandomizerSettings, Stop
from trialconduct.core.units import TICKS_PER_DAY
from trialconduct.core.view import View
from trialconduct.engine.plan import MonitorPlan, Plan
from trialconduct.engine.timetable import Milestone, Schedule
from trialconduct.engine.trial import Trial
from trialconduct.randomizers.complete import Complete

PILOT_REPLICATES = 100


class _PlannedEnd(Monitor):
    def decide(self, look: Look, view: View) -> Stop:
        return Stop("the planned end", early=False)


def _unmonitored(plan: Plan, end: Milestone | None, replicates: int) -> list[Ledger]:
    """The seed is fixed, since what is learned here belongs to the design and not to a run."""
    monitors: tuple[MonitorPlan, ...] = ()
    if end:
        monitors = (MonitorPlan(_PlannedEnd, plan.monitors[0].settings, Schedule((end,)), 0, True),)
    settings = RandomizerSettings(type=Complete.name)
    plan = replace(
        plan,
        seed=0,
        randomization_test=None,
        monitors=monitors,
        randomizer=Complete,
        randomizer_settings=settings,
    )
    return [Trial(plan, replicate).run().ledger for replicate in range(replicates)]


def longest_enrollment(plan: Plan) -> float:
    """In days. With no cap, a monitor decides that, and the first 5,000 arrivals stand in."""
    if plan.design.max_patients is None:
        plan = replace(plan, design=replace(plan.design, supply=plan.design.supply or 5000))
    ledgers = _unmonitored(plan, None, 10)
    return max(max(each.randomized.values(), default=0) for each in ledgers) / TICKS_PER_DAY


def pilot(plan: Plan, end: Milestone | None) -> dict[int, list[list[int]]]:
    """By arm and replicate, when each outcome came."""
    ledgers = _unmonitored(plan, end, PILOT_REPLICATES)
    return {
        arm: [
            [ledger.reported[patient] for patient in comparison.observed]
            for ledger in ledgers
            if (comparison := ledger.comparisons[arm]).patients
        ]
        for arm in plan.arms
    }


def expected_at(milestone: Milestone, reports: Sequence[Sequence[int]]) -> float:
    by_date = [bisect_right(ticks, milestone.tick) for ticks in reports] or [0]
    choose = np.maximum if milestone.both else np.minimum
    return float(choose(by_date, milestone.outcomes).mean())
