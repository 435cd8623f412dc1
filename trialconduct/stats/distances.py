"""Mahalanobis distances, and how far apart random pairs are."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import special

from trialconduct.stats.arrays import Floats
from trialconduct.stats.kernels import compiled, kernel
from trialconduct.stats.linear import COLLINEAR

# Above this many pairs, an even spread of them stands in for all.
_MOST_PAIRS = 30_000
_BINS = 512


def whitened(columns: Floats, weights: Floats) -> Floats:
    """Points whose plain distances are the weighted Mahalanobis ones; a column for each rank."""
    varies = np.ptp(columns, axis=0) > 0
    if not varies.any():
        return np.zeros((len(columns), 0))
    centred = columns[:, varies] - columns[:, varies].mean(axis=0)
    scaled = centred / np.sqrt((centred * centred).sum(axis=0) / (len(columns) - 1))
    variances, axes = np.linalg.eigh(scaled.T @ scaled / (len(columns) - 1))
    kept = variances > COLLINEAR * variances[-1]
    return np.ascontiguousarray(
        (scaled * weights[varies]) @ (axes[:, kept] / np.sqrt(variances[kept]))
    )


@kernel
def _ring_distances(points: Floats, steps: int) -> Floats:
    """Row k has each point's distance to the one k + 1 places further round the ring.

    Working along whole axes lets the processor take several pairs at once.
    """
    n = len(points)
    axes = np.empty((points.shape[1], 2 * n))
    for u in range(n):
        for axis in range(len(axes)):
            axes[axis, u] = axes[axis, u + n] = points[u, axis]
    distances = np.zeros((steps, n))
    for step in range(steps):
        row = distances[step]
        for axis in range(len(axes)):
            own, other = axes[axis, :n], axes[axis, step + 1 :]
            for u in range(n):
                row[u] += (own[u] - other[u]) ** 2
        for u in range(n):
            row[u] = math.sqrt(row[u])
    return distances


@kernel
def distances_between_groups(points: Floats, groups: NDArray[np.int64]) -> Floats:
    """The n by n matrix of distances, infinite on the diagonal and within a group.

    A point of group -1 is in no group, and so has a distance to every other.
    """
    n = len(points)
    ring, distances = _ring_distances(points, n // 2), np.empty((n, n))
    for u in range(n):
        distances[u, u] = math.inf
        for step in range(n // 2):
            v = u + step + 1 - n * (u + step + 1 >= n)
            barred = (groups[u] >= 0) & (groups[u] == groups[v])
            distances[u, v] = distances[v, u] = math.inf if barred else ring[step, u]
    return distances


def random_pair_distances(points: Floats) -> Floats:
    """The sorted distances of all pairs of points or, if they are many, of an even spread."""
    n = len(points)
    count = min(n * (n - 1) // 2, n * max(_MOST_PAIRS // max(n, 1), 1))
    steps = math.ceil(count / max(n, 1))
    ring = compiled(_ring_distances)(np.ascontiguousarray(points), steps)
    return np.sort(ring.ravel()[:count])


def empirical_threshold(points: Floats, quantile: float) -> float:
    """The mean, over all bootstrap samples of n / 2 pairs, of the sample's quantile."""
    distances, size = random_pair_distances(points), max(len(points) // 2, 1)
    edges = np.linspace(0, len(distances), min(len(distances), _BINS) + 1).round().astype(np.intp)
    means = np.add.reduceat(distances, edges[:-1]) / np.diff(edges)
    below, part = divmod((size - 1) * quantile, 1)
    # The quantile lies between two order statistics, and the kth of those has a beta law.
    shares = edges / len(distances)
    chances = (1 - part) * special.betainc(below + 1, size - below, shares)
    if part:
        chances += part * special.betainc(below + 2, size - below - 1, shares)
    return float(np.diff(chances) @ means)


def f_threshold(points: Floats, quantile: float) -> float:
    """This quantile of random pairs' distances, for normal data (Kapelner and Krieger 2014)."""
    n, rank = points.shape
    if not rank:
        return 0.0
    return math.sqrt(2 * rank * (n - 1) / (n - rank) * special.fdtri(rank, n - rank, quantile))
