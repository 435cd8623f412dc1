"""What monitoring a block of trials comes to."""

from typing import NamedTuple

import numpy as np

from trialconduct.core.units import NEVER, Ticks
from trialconduct.fast.estimators import PARTS
from trialconduct.stats.arrays import Flags, Floats, Ints


class Stops(NamedTuple):
    """The look that stopped each trial of a block, and how the trial would have ended without."""

    tick: Ticks
    """Of the look that stopped it; NEVER if none did."""
    outcomes: Ints
    estimate: Floats
    early: Flags
    looks: Ints
    ends: Ticks
    """When it would end if the committee did nothing."""
    complete: Ticks


def no_stops(rows: int) -> Stops:
    """The record of so many trials before any look, for the monitoring to fill in."""
    tick, ends, complete = np.full((3, rows), NEVER)
    outcomes, looks = np.zeros((2, rows), np.int64)
    estimate = np.full((PARTS, rows), np.nan)
    return Stops(tick, outcomes, estimate, np.ones(rows, bool), looks, ends, complete)
