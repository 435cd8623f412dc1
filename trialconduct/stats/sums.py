"""A sum that comes out the same in Python and in compiled code."""

from collections.abc import Sequence

from trialconduct.stats.arrays import Floats
from trialconduct.stats.kernels import inlined


@inlined
def total_of(values: Sequence[float] | Floats) -> float:
    """Added from first to last. Python and NumPy have cleverer ways, which round otherwise."""
    total = 0.0
    for place in range(len(values)):
        total += values[place]
    return total
