"""Blocks whose make-up is drawn, for a ratio such as 1:1.732 that no small block can hold.

Each arm's running total is rounded up or down by one uniform number, the offset, which serves all
of a stratum's blocks. So an arm's expected places in any block are exactly its share, and at the
end of every block it is within one patient of its target.
"""

import math
from collections.abc import MutableSequence, Sequence
from itertools import accumulate

from trialconduct.stats.kernels import kernel
from trialconduct.stats.sums import total_of


@kernel
def least_size(weights: Sequence[float], places: int = 1) -> int:
    """The smallest block in which every arm has at least this many places."""
    return math.ceil(round(places * total_of(weights) / min(weights), 9))


def running_shares(weights: Sequence[float]) -> list[float]:
    """The share of the first arm, of the first two, and so on, up to all but the last."""
    return [part / total_of(weights) for part in accumulate(weights[:-1])]


@kernel
def offset_from(sizes: int, u: float) -> float:
    """What is left of a uniform number that has chosen among `sizes`. It is uniform again."""
    return u * sizes % 1


@kernel
def places_for(share: float, earlier: int, size: int, offset: float) -> int:
    """The places that arms with this share have in a block, after `earlier` places in others."""
    return int((earlier + size) * share + offset) - int(earlier * share + offset)


@kernel
def fill_drawn_block(
    weights: Sequence[float], earlier: int, size: int, offset: float, places: MutableSequence[int]
) -> None:
    """Fill in the places that a block has for each arm, after `earlier` places in other blocks."""
    total, running, filled = total_of(weights), 0.0, 0
    for arm in range(len(weights) - 1):
        running += weights[arm]
        places[arm] = places_for(running / total, earlier, size, offset) - filled
        filled += places[arm]
    places[len(weights) - 1] = size - filled


class DrawnBlocks:
    """One stratum's blocks, for arms of these weights. No size may be below `least_size`."""

    def __init__(self, weights: Sequence[float], offset: float) -> None:
        self._weights, self._offset, self._earlier = weights, offset, 0

    def next_block(self, size: int) -> list[int]:
        """The places that the next block has for each arm."""
        places = [0] * len(self._weights)
        fill_drawn_block(self._weights, self._earlier, size, self._offset, places)
        self._earlier += size
        return places
