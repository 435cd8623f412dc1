"""Allocation in proportion to the chance of being best (Thompson 1933)."""

import math

import numpy as np

from trialconduct.stats.arrays import Floats
from trialconduct.stats.kernels import kernel
from trialconduct.stats.sums import total_of


@kernel
def chances_of_being_highest(means: Floats, sds: Floats) -> Floats:
    """Each arm's chance of having the highest value, under independent normal beliefs.

    Each is found by the midpoint rule over that belief's own range.
    """
    chances = np.zeros(len(means))
    for arm in range(len(means)):
        # A sharper rival makes a steeper integrand, which needs more points.
        points = min(int(12 * sds[arm] / sds.min()) + 12, 400)
        for point in range(points):
            z = 12 * ((point + 0.5) / points - 0.5)
            density = math.exp(-z * z / 2) / points
            for rival in range(len(means)):
                if rival != arm:
                    gap = (means[arm] + z * sds[arm] - means[rival]) / sds[rival]
                    density *= math.erfc(-gap / math.sqrt(2)) / 2
            chances[arm] += density
    scaled: Floats = chances / total_of(chances)
    return scaled


@kernel
def with_floor(shares: Floats, floor: float) -> Floats:
    """The shares with the same total and none below the floor; the others give way in proportion.

    A floor that is too high for that makes them all equal.
    """
    total, floored = total_of(shares), np.empty(len(shares))
    floor, is_raised, raised = min(floor, total / len(shares)), np.zeros(len(shares), np.bool_), 0
    while True:
        free, earlier = 0.0, raised
        for place in range(len(shares)):
            free += 0.0 if is_raised[place] else shares[place]
        scale = (total - floor * raised) / free if free else 0.0
        for place in range(len(shares)):
            if shares[place] * scale < floor and not is_raised[place]:
                is_raised[place], raised = True, raised + 1
            floored[place] = floor if is_raised[place] else shares[place] * scale
        if raised == earlier:
            return floored
