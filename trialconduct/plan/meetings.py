"""The committee's calendar. A look that falls due waits for the next data cut."""

from typing import Any, NamedTuple

import numpy as np

from trialconduct.core.units import NEVER
from trialconduct.stats.kernels import inlined


class Meetings(NamedTuple):
    """The ticks of the data cuts. With none, the committee looks whenever a look falls due."""

    cuts: tuple[int, ...] = ()
    every: int = NEVER
    """The ticks between the cuts that follow the last of those."""
    after_cut: int = 0
    """The ticks from a cut to its meeting."""


@inlined
def next_cut(meetings: Meetings, tick: int) -> int:
    """The first data cut on or after this tick; NEVER if the committee meets no more."""
    cuts = meetings.cuts
    if len(cuts) == 0:
        return tick
    for place in range(len(cuts)):
        if cuts[place] >= tick:
            return cuts[place]
    last = cuts[len(cuts) - 1]
    gaps = (tick - last - 1) // meetings.every + 1
    return min(last + gaps * meetings.every, NEVER)


def is_a_cut(meetings: Meetings, ticks: Any) -> Any:
    """Whether data are cut at each of these ticks. There must be meetings."""
    since_last = ticks - meetings.cuts[-1]
    return np.isin(ticks, meetings.cuts) | ((since_last > 0) & (since_last % meetings.every == 0))
