"""Response-adaptive allocation, which takes in each outcome as it is reported."""

import heapq
from collections.abc import Callable
from functools import partial

import numpy as np

from trialconduct.core.units import NEVER, TICKS_PER_DAY
from trialconduct.fast.platform.candidates import Candidates, Fates, Turns
from trialconduct.fast.platform.walk import Layout, begin, give_arm, next_turn, offered_set
from trialconduct.plan.plan import Plan
from trialconduct.randomizers.adapting import (
    Adapting,
    chances_among,
    no_results,
    take_dropout,
    take_outcome,
    take_patient,
    update_for_patient,
)
from trialconduct.randomizers.response_adaptive import ResponseAdaptiveSettings
from trialconduct.stats.arrays import Ints
from trialconduct.stats.kernels import compiled, kernel


def allocator(plan: Plan, candidates: Candidates) -> Callable[[Turns, Layout, Ints], None]:
    """What lays out rows of this block."""
    settings = plan.randomizer_settings
    assert isinstance(settings, ResponseAdaptiveSettings)
    return partial(compiled(_adapt), settings.rule(plan.design), candidates.fates)


@kernel
def _adapt(rule: Adapting, fates: Fates, turns: Turns, layout: Layout, rows: Ints) -> None:
    chances = np.empty(0)
    for row in rows:
        walk, results = begin(turns, layout, row), no_results(rule)
        # When each awaited report is due, from which candidate, and on which arm.
        awaited, worked_out_for = [(NEVER, 0, 0)], (0, 0)
        while next_turn(walk):
            candidate, offers = layout.trials[row].candidate, layout.trials[row].offers
            tick = turns.batch[row, candidate]
            while awaited[0][0] < tick:  # an instant's outcomes come after its randomizations
                due, who, arm = heapq.heappop(awaited)
                since, day = turns.batch[row, who] / TICKS_PER_DAY, due / TICKS_PER_DAY
                if fates.lost[arm, row, who]:
                    take_dropout(rule, results, arm, since, day)
                else:
                    take_outcome(rule, results, arm, since, day, fates.value[arm, row, who])
            asked = (
                update_for_patient(rule, results, tick / TICKS_PER_DAY),
                offered_set(walk, offers),
            )
            if asked != worked_out_for:
                chances, worked_out_for = chances_among(rule, results, walk.offered[:offers]), asked
            for place in range(offers):
                walk.chances[place] = chances[place]
            arm = walk.offered[give_arm(walk, offers)]
            take_patient(results, arm, tick / TICKS_PER_DAY)
            heapq.heappush(awaited, (fates.due[arm, row, candidate], candidate, arm))
