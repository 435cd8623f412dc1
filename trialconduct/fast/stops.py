"""What monitoring a block of trials comes to."""

from typing import NamedTuple

import numpy as np

from trialconduct.core.units import NEVER, Ticks
from trialconduct.fast.estimators import PARTS
from trialconduct.plan.plan import Plan
from trialconduct.stats.arrays import Flags, Floats, Ints
from trialconduct.stats.kernels import inlined


class Stops(NamedTuple):
    """The look that stopped each trial of a block, and how the trial would have ended without."""

    tick: Ticks
    """Of the look that stopped it; NEVER if none did."""
    outcomes: Ints
    estimate: Floats
    early: Flags
    looks: Ints
    look_ticks: Ticks
    """When each of the first scheduled looks was held; NEVER if it was not."""
    ends: Ticks
    """When it would end if the committee did nothing."""
    complete: Ticks


def no_stops(plan: Plan, rows: int) -> Stops:
    """The record of so many trials before any look, for the monitoring to fill in."""
    tick, ends, complete = np.full((3, rows), NEVER)
    outcomes, looks = np.zeros((2, rows), np.int64)
    estimate = np.full((PARTS, rows), np.nan)
    look_ticks = np.full(
        (rows, plan.monitors[0].schedule.dated_looks if plan.monitors else 0), NEVER
    )
    return Stops(tick, outcomes, estimate, np.ones(rows, bool), looks, look_ticks, ends, complete)


@inlined
def date_look(look_ticks: Ticks, row: int, places: tuple[int, int], tick: int) -> None:
    """Take down when a trial held the looks at these places, as far as they are dated."""
    for place in range(places[0], min(places[1], look_ticks.shape[1])):
        look_ticks[row, place] = tick
