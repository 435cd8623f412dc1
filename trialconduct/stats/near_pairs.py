"""The pairs that matching may make: those that are allowed, and within the threshold."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from trialconduct.stats.arrays import Floats, Ints
from trialconduct.stats.kernels import inlined, kernel


class NearPairs(NamedTuple):
    """Each point's possible mates, from its offset up to the next point's.

    They begin with the next point and go round, which spreads the choices among equally near ones.
    """

    offsets: Ints
    others: NDArray[np.int32]
    distances: Floats


@kernel
def _with_room(points: int, entries: int) -> NearPairs:
    """Room that is never written to takes no memory."""
    return NearPairs(np.zeros(points + 1, np.int64), np.empty(entries, np.int32), np.empty(entries))


@kernel
def near_in_matrix(distances: Floats, threshold: float) -> NearPairs:
    """From a symmetric matrix, in which an infinite distance forbids a pair."""
    n, entry = len(distances), 0
    near = _with_room(n, n * n)
    for u in range(n):
        for step in range(u + 1, u + n):
            v = step if step < n else step - n
            if distances[u, v] <= threshold and distances[u, v] < math.inf:
                near.others[entry], near.distances[entry] = v, distances[u, v]
                entry += 1
        near.offsets[u + 1] = entry
    return near


@kernel
def near_across_arms(points: Floats, arms: Ints, threshold: float) -> NearPairs:
    """Of points that are not both on arm 0, or both on arm 1. One with no arm has -1."""
    n, entry = len(points), 0
    # For each of -1, 0 and 1: whom a point on it may be paired with, and their coordinates.
    sizes, allowed = np.zeros(3, np.int64), np.empty((3, n), np.int64)
    axes = np.empty((3, points.shape[1], n))
    next_place = np.empty(n, np.int64)
    for v in range(n):
        for arm in range(-1, 2):
            if arm < 0 or arm != arms[v]:
                allowed[arm, sizes[arm]] = v
                for axis in range(points.shape[1]):
                    axes[arm, axis, sizes[arm]] = points[v, axis]
                sizes[arm] += 1
        next_place[v] = sizes[arms[v]]
    room = 0
    for arm in arms:
        room += sizes[arm]
    near, squares = _with_room(n, room), np.empty(n)
    rough_limit = 1.000001 * threshold * threshold  # spares most of the square roots
    for u in range(n):
        arm, size, first = arms[u], sizes[arms[u]], next_place[u]
        _squared_distances(points[u], axes[arm], squares[:size])
        for start, stop in ((first, size), (0, first - (arm < 0))):
            row, others = squares[start:stop], allowed[arm, start:stop]
            for place in range(len(row)):
                if row[place] <= rough_limit:
                    distance = math.sqrt(row[place])
                    near.others[entry], near.distances[entry] = others[place], distance
                    entry += distance <= threshold
        near.offsets[u + 1] = entry
    return near


@inlined
def _squared_distances(point: Floats, axes: Floats, squares: Floats) -> None:
    """Working along whole axes lets the processor take several pairs at once."""
    for place in range(len(squares)):
        squares[place] = 0.0
    for axis in range(len(axes)):
        own, others = point[axis], axes[axis]
        for place in range(len(squares)):
            squares[place] += (own - others[place]) ** 2
