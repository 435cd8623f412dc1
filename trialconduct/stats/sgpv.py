"""Second-generation p-values (Blume, D'Agostino McGowan, Dupont and Greevy 2018)."""

import math
from collections.abc import MutableSequence, Sequence
from typing import Any, NamedTuple

from trialconduct.stats.kernels import inlined, kernel

NOT_TRIVIAL, NOT_MEANINGFUL = 1, 2


class Regions(NamedTuple):
    """Trivial effects lie between the first two limits, meaningful ones outside the last two.

    A one-sided design has infinite limits on its other side.
    """

    trivial_low: float
    trivial_high: float
    meaningful_low: float
    meaningful_high: float

    def trivial(self) -> list[tuple[float, float]]:
        """The trivial effects as a list of one (low, high) stretch, as `sgpv` takes a region."""
        return [(self.trivial_low, self.trivial_high)]

    def meaningful(self) -> list[tuple[float, float]]:
        """The meaningful effects as (low, high) stretches: two, or one in a one-sided design."""
        ends = [(-math.inf, self.meaningful_low), (self.meaningful_high, math.inf)]
        return [(low, high) for low, high in ends if low < high]

    def is_trivial(self, effect: Any) -> Any:
        """Whether an effect is trivial, limits included. An array gives an array."""
        return (self.trivial_low <= effect) & (effect <= self.trivial_high)

    def is_meaningful(self, effect: Any) -> Any:
        """Whether an effect is meaningful and not also trivial. An array gives an array."""
        outside = (effect <= self.meaningful_low) | (effect >= self.meaningful_high)
        return outside > self.is_trivial(effect)  # "and not", for bools and arrays alike


def sgpv(lower: float, upper: float, region: Sequence[tuple[float, float]]) -> float:
    """The share of the interval inside the region, at most a half if the interval is too wide."""
    width = upper - lower
    if not 0 < width < math.inf:
        return math.nan
    size = sum(high - low for low, high in region)
    if size == 0:
        return 0.5 if any(lower < low < upper for low, _ in region) else 0.0
    overlap = sum(max(0.0, min(upper, high) - max(lower, low)) for low, high in region)
    return overlap / width * max(width / (2 * size), 1)


@kernel
def alerts(lower: float, upper: float, regions: Regions) -> int:
    """NOT_TRIVIAL and NOT_MEANINGFUL as bits, each set when that region's SGPV is 0."""
    if upper - lower == math.inf:
        return 0
    not_trivial = lower >= regions.trivial_high or upper <= regions.trivial_low
    not_meaningful = lower >= regions.meaningful_low and upper <= regions.meaningful_high
    return NOT_TRIVIAL * not_trivial + NOT_MEANINGFUL * not_meaningful


@inlined
def affirm_forward(
    dues: MutableSequence[int],
    raised: MutableSequence[int],
    queue: tuple[int, int],
    now: int,
    alerts: int,
    wait: int,
) -> tuple[int, tuple[int, int]]:
    """The alerts that are affirmed `now`, and the queue's new ends in `dues` and `raised`.

    With a `wait`, an alert that is not affirmed joins the queue, to be affirmed that much later.
    """
    first, end = queue
    earlier = 0
    while first < end and dues[first] <= now:
        earlier |= raised[first]
        first += 1
    if alerts and wait and not alerts & earlier:
        dues[end], raised[end] = now + wait, alerts
        end += 1
    return alerts & earlier, (first, end)
