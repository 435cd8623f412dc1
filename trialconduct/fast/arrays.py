"""A block's arrays. Each has a row for each replicate, or a single row that all of them share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from trialconduct.core.streams import CHUNK, BlockStreams
from trialconduct.core.units import LAST_DAY, NEVER, Ticks, ticks
from trialconduct.stats.arrays import Ints
from trialconduct.stats.kernels import inlined, kernel

_PLACE_BITS = 14
_PAST_THE_END = ticks(LAST_DAY) + 1


@kernel
def own(array: NDArray[Any], row: int) -> Any:
    """One replicate's row: its own, or the one that all share."""
    return array[row if len(array) > 1 else 0]


@inlined
def count_by(rising: Ticks, tick: int) -> int:
    """How many of these ticks have come by then."""
    low, high = 0, len(rising)
    while low < high:
        middle = (low + high) // 2
        if rising[middle] <= tick:
            low = middle + 1
        else:
            high = middle
    return low


def in_rows(drawn: Any, streams: BlockStreams) -> Any:
    """What the streams gave end to end, as a row for each replicate. One value stays one."""
    if not isinstance(drawn, np.ndarray):
        return drawn
    return drawn.reshape(len(streams.replicates), streams.span * CHUNK, *drawn.shape[1:])


def last_of(times: Ticks) -> Ticks:
    """Each row's latest time that is not NEVER; 0 if it has none."""
    latest: Ticks = np.where(times < NEVER, times, 0).max(axis=1)
    return latest


def time_order(times: Ticks) -> Ints:
    """Each row's places by time, and ties by place. Past the calendar's end, NEVER comes last."""
    times = np.minimum(times, _PAST_THE_END) + (times >= NEVER)
    if times.shape[1] > 2**_PLACE_BITS:
        return np.argsort(times, kind="stable")
    # Sorting numbers that carry their place is many times quicker than a stable argsort.
    times <<= _PLACE_BITS
    times |= np.arange(times.shape[1])
    times.sort()
    times &= 2**_PLACE_BITS - 1
    return times


def taken(array: NDArray[Any], places: Ints) -> NDArray[Any]:
    """Each row's entries at that row's places."""
    starts = np.arange(len(array))[:, None] * array.shape[1]
    flat = array.reshape(array.shape[0] * array.shape[1], *array.shape[2:])
    entries: NDArray[Any] = np.take(flat, places + starts, axis=0)
    return entries
