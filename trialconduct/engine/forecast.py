"""How many outcomes a plan expects by each look, found by running it with no monitor."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from trialconduct.core.events import Look
from trialconduct.core.methods import Monitor, RandomizerSettings, Stop
from trialconduct.core.view import View
from trialconduct.engine.plan import MonitorPlan, Plan
from trialconduct.engine.timetable import Milestone, Schedule
from trialconduct.engine.trial import Trial
from trialconduct.randomizers.complete import Complete

PILOT_REPLICATES = 100


class _PlannedEnd(Monitor):
    def decide(self, look: Look, view: View) -> Stop:
        return Stop("the planned end", early=False)


def pilot(plan: Plan, end: Milestone | None) -> dict[int, list[list[int]]]:
    """By arm and replicate, when each outcome came. Its seed is fixed: it belongs to the design."""
    monitors: tuple[MonitorPlan, ...] = ()
    if end:
        monitors = (MonitorPlan(_PlannedEnd, plan.monitors[0].settings, Schedule((end,)), 0, True),)
    settings = RandomizerSettings(type=Complete.name)
    plan = replace(
        plan, seed=0, monitors=monitors, randomizer=Complete, randomizer_settings=settings
    )
    ledgers = [Trial(plan, replicate).run().ledger for replicate in range(PILOT_REPLICATES)]
    return {
        arm: [[ledger.reported[p] for p in ledger.comparisons[arm].observed] for ledger in ledgers]
        for arm in ledgers[0].comparisons
    }


def expected_at(milestone: Milestone, reports: Sequence[Sequence[int]]) -> float:
    by_date = [bisect_right(ticks, milestone.tick) for ticks in reports]
    choose = np.maximum if milestone.both else np.minimum
    return float(choose(by_date, milestone.outcomes).mean())
