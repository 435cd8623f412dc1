"""Mahalanobis distances, and how far apart random pairs are."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import special

from trialconduct.stats.kernels import compiled, kernel
from trialconduct.stats.linear import COLLINEAR, Floats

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
def _distance(points: Floats, u: int, v: int) -> float:
    total = 0.0
    for axis in range(points.shape[1]):
        total += (points[u, axis] - points[v, axis]) ** 2
    return math.sqrt(total)


@kernel
def distances_between_groups(points: Floats, groups: NDArray[np.int64]) -> Floats:
    """Infinite within a group. Group -1 is no group."""
    distances = np.full((len(points), len(points)), math.inf)
    for u in range(len(points)):
        for v in range(u):
            if groups[u] < 0 or groups[u] != groups[v]:
                distances[u, v] = distances[v, u] = _distance(points, u, v)
    return distances


@kernel
def _ring_distances(points: Floats, count: int) -> Floats:
    """Of each to the next, then to the next but one, and so on round the ring."""
    n, distances = len(points), np.empty(count)
    u, step = 0, 1
    for pair in range(count):
        distances[pair] = _distance(points, u, u + step if u + step < n else u + step - n)
        u += 1
        if u == n:
            u, step = 0, step + 1
    return distances


def random_pair_distances(points: Floats) -> Floats:
    """Sorted."""
    n = len(points)
    count = min(n * (n - 1) // 2, n * max(_MOST_PAIRS // max(n, 1), 1))
    return np.sort(compiled(_ring_distances)(np.ascontiguousarray(points), count))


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
    """The quantile for normal covariates (Kapelner and Krieger 2014)."""
    n, rank = points.shape
    if not rank:
        return 0.0
    return math.sqrt(2 * rank * (n - 1) / (n - rank) * special.fdtri(rank, n - rank, quantile))
