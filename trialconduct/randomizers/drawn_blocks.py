"""Blocks whose make-up is drawn, for a ratio such as 1:1.732 that no small block can hold.

Each arm's running total is rounded up or down by one uniform number, the offset, which serves all
of a stratum's blocks. So an arm's expected places in any block are exactly its share, and at the
end of every block it is within one patient of its target.
"""

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise

from trialconduct.stats.kernels import kernel


def least_size(weights: Sequence[float], places: int = 1) -> int:
    """The smallest block in which every arm has at least this many places."""
    return math.ceil(round(places * sum(weights) / min(weights), 9))


def running_shares(weights: Sequence[float]) -> list[float]:
    """The share of the first arm, of the first two, and so on, up to all but the last."""
    return [part / sum(weights) for part in accumulate(weights[:-1])]


@kernel
def offset_from(sizes: int, u: float) -> float:
    """What is left of a uniform number that has chosen among `sizes`. It is uniform again."""
    return u * sizes % 1


@kernel
def places_for(share: float, earlier: int, size: int, offset: float) -> int:
    """The places that arms with this share have in a block, after `earlier` places in others."""
    return int((earlier + size) * share + offset) - int(earlier * share + offset)


class DrawnBlocks:
    """One stratum's blocks, for arms of these weights. No size may be below `least_size`."""

    def __init__(self, weights: Sequence[float], offset: float) -> None:
        self._shares, self._offset, self._earlier = running_shares(weights), offset, 0

    def next_block(self, size: int) -> list[int]:
        """The places that the next block has for each arm."""
        ends = [places_for(share, self._earlier, size, self._offset) for share in self._shares]
        self._earlier += size
        return [end - start for start, end in pairwise([0, *ends, size])]
