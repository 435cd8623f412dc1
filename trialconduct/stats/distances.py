"""Mahalanobis distances, and how far apart random pairs are."""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from trialconduct.stats.arrays import Floats, Ints
from trialconduct.stats.kernels import compiled, kernel
from trialconduct.stats.linear import COLLINEAR

# Above this many pairs, an even spread of them stands in for all.
_MOST_PAIRS = 30_000
_BINS = 512


def whitened(columns: Floats, weights: Floats) -> Floats:
    """Points whose plain distances are the weighted Mahalanobis ones; a column for each rank.

    Rounding decides between pairings that tie, so any change to this arithmetic changes trials.
    """
    n, values = len(columns), np.asfortranarray(columns)
    varies = np.maximum.reduce(values) > np.minimum.reduce(values)
    if np.count_nonzero(varies) < len(varies):
        values, weights = values[:, varies], weights[varies]
        if not len(weights):
            return np.zeros((n, 0))
    centred = values - np.add.reduce(values) / n
    scaled = centred / np.sqrt(np.add.reduce(centred * centred) / (n - 1))
    variances, axes = np.linalg.eigh(scaled.T @ scaled / (n - 1))
    if variances[0] <= (least := COLLINEAR * variances[-1]):
        variances, axes = variances[variances > least], axes[:, variances > least]
    return np.ascontiguousarray((scaled * weights) @ np.divide(axes, np.sqrt(variances), order="F"))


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


def random_pair_distances(points: Floats) -> Floats:
    """The sorted distances of all pairs of points or, if they are many, of an even spread."""
    n = len(points)
    count = min(n * (n - 1) // 2, n * max(_MOST_PAIRS // max(n, 1), 1))
    steps = math.ceil(count / max(n, 1))
    distances = compiled(_ring_distances)(np.ascontiguousarray(points), steps).ravel()[:count]
    distances.sort()
    return distances


def empirical_threshold(points: Floats, quantile: float) -> float:
    """The mean, over all bootstrap samples of n / 2 pairs, of the sample's quantile."""
    distances, size = random_pair_distances(points), max(len(points) // 2, 1)
    starts, widths = _bins(len(distances))
    means = np.add.reduceat(distances, starts) / widths
    # The quantile lies between two order statistics.
    below, part = divmod((size - 1) * quantile, 1)
    chances = (1 - part) * _chances_by_bin(len(distances), size, below + 1)
    if part:
        chances += part * _chances_by_bin(len(distances), size, below + 2)
    return float((chances[1:] - chances[:-1]) @ means)


@lru_cache(maxsize=256)
def _bins(count: int) -> tuple[Ints, Floats]:
    """Where each of the bins starts that so many sorted distances are put in, and its width."""
    edges = np.linspace(0, count, min(count, _BINS) + 1).round()
    return edges[:-1].astype(np.int64), np.diff(edges)


@lru_cache(maxsize=2048)
def _chances_by_bin(count: int, size: int, k: float) -> Floats:
    """The chance that the kth least of `size` draws is below each edge of the bins: a beta law."""
    shares = np.append(_bins(count)[0], count) / count
    chances: Floats = special.betainc(k, size - k + 1, shares)
    return chances


def f_threshold(points: Floats, quantile: float) -> float:
    """This quantile of random pairs' distances, for normal data (Kapelner and Krieger 2014)."""
    n, rank = points.shape
    if not rank:
        return 0.0
    return math.sqrt(2 * rank * (n - 1) / (n - rank) * special.fdtri(rank, n - rank, quantile))
