"""Allocation in proportion to the chance of being best (Thompson 1933)."""

import math

import numpy as np

from trialconduct.stats.arrays import Floats
from trialconduct.stats.kernels import kernel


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
    scaled: Floats = chances / chances.sum()
    return scaled


def with_floor(shares: list[float], floor: float) -> list[float]:
    """The shares with the same total and none below the floor; the others give way in proportion.

    A floor that is too high for that makes them all equal.
    """
    total, floor = sum(shares), min(floor, sum(shares) / len(shares))
    raised: set[int] = set()
    while True:
        free = sum(share for place, share in enumerate(shares) if place not in raised)
        scale = (total - floor * len(raised)) / free if free else 0.0
        low = {place for place, share in enumerate(shares) if share * scale < floor} - raised
        if not low:
            return [
                floor if place in raised else share * scale for place, share in enumerate(shares)
            ]
        raised |= low
