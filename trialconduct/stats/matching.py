"""Exact pairing from a matrix of distances.

Nearly every pair of the optimum joins near neighbours. So the sparse problem on those is solved,
and its duals are then checked against every pair. Pairs that would improve on it are added, and it
is solved again from where it was; when there are none, the duals prove the result optimal.
"""

import math

import numpy as np

from trialconduct.stats.arrays import Floats, Ints
from trialconduct.stats.blossom import (
    DUAL,
    FIRST,
    MATE,
    NEXT,
    PARENT,
    Graph,
    after,
    new_nodes,
    solve,
)
from trialconduct.stats.kernels import compiled, kernel

_NEIGHBOURS = 6
# Distances are compared to about one part in 10^15 of the threshold.
_RESOLUTION = 2.0**50


def best_pairs(distances: Floats, threshold: float = math.inf) -> Ints:
    """Each point's mate, or -1, maximizing the sum of (threshold - distance) over the pairs.

    An infinite distance forbids a pair. With no threshold, it makes as many pairs as possible, and
    among those has the least total distance.
    """
    return compiled(_best_pairs)(np.ascontiguousarray(distances, np.float64), float(threshold))


@kernel
def _weight(distance: float, threshold: float, scale: float) -> int:
    return 2 * int((threshold - distance) * scale) + 2 if distance <= threshold else 0


@kernel
def _reach(weight: int, threshold: float, scale: float) -> float:
    """A distance past which no pair weighs more than this, with room for rounding."""
    return threshold - max(weight // 2 - 4, 0) / scale if scale else threshold


@kernel
def _blossom_duals(nodes: Ints, vertex: int, shared: Ints) -> int:
    """Fill in, for each other vertex, the duals of the blossoms around both. Gives their total."""
    total, node = 0, nodes[PARENT, vertex]
    while node >= 0:
        total, node = total + nodes[DUAL, node], nodes[PARENT, node]
    shared.fill(0)
    left, child = total, vertex
    while left > 0:
        sibling = nodes[NEXT, child]
        while sibling != child:
            v = nodes[FIRST, sibling]
            while v >= 0:
                shared[v], v = left, after(nodes, sibling, v)
            sibling = nodes[NEXT, sibling]
        child = nodes[PARENT, child]
        left -= nodes[DUAL, child]
    return total


@kernel
def _add_most_violated(
    distances: Floats, threshold: float, scale: float, nodes: Ints, pairs: list[int], folded: Ints
) -> None:
    """Add to `pairs` each vertex's few pairs of most negative slack.

    `folded` gets each vertex's dual, plus half the duals of the blossoms around it.
    """
    n = len(distances)
    shared = np.zeros(n, np.int64)
    gains, others = np.zeros(_NEIGHBOURS, np.int64), np.zeros(_NEIGHBOURS, np.int64)
    duals = nodes[DUAL]
    for u in range(n):
        folded[u] = duals[u] + _blossom_duals(nodes, u, shared) // 2
        gains.fill(0)
        row, needed = distances[u], duals[u]
        reach = _reach(needed, threshold, scale)
        # Going round from u spreads the choices among equally near ones.
        for step in range(u + 1, u + n):
            v = step if step < n else step - n
            if row[v] > reach:
                continue
            gain = _weight(row[v], threshold, scale) - duals[v] - shared[v]
            if gain > needed:
                gain -= duals[u]
                place = _NEIGHBOURS - 1
                while place and gain > gains[place - 1]:
                    gains[place], others[place] = gains[place - 1], others[place - 1]
                    place -= 1
                gains[place], others[place] = gain, v
                needed = duals[u] + gains[-1]
                reach = _reach(needed, threshold, scale)
        for place in range(_NEIGHBOURS):
            if gains[place]:
                pairs.append(u * n + others[place])


@kernel
def _graph(distances: Floats, threshold: float, scale: float, pairs: list[int]) -> Graph:
    n = len(distances)
    offsets = np.zeros(n + 2, np.int64)
    for pair in pairs:
        offsets[pair // n + 2] += 1
        offsets[pair % n + 2] += 1
    for v in range(n):
        offsets[v + 2] += offsets[v + 1]
    ends, weights = np.empty(2 * len(pairs), np.int64), np.empty(2 * len(pairs), np.int64)
    for pair in pairs:
        for u, v in ((pair // n, pair % n), (pair % n, pair // n)):
            ends[offsets[u + 1]] = v
            weights[offsets[u + 1]] = _weight(distances[u, v], threshold, scale)
            offsets[u + 1] += 1
    return offsets[: n + 1], ends, weights


@kernel
def _make_feasible(graph: Graph, duals: Ints, mates: Ints) -> None:
    """Raise duals until no slack is negative, and part the pairs that this leaves slack."""
    offsets, ends, weights = graph
    for u in range(len(duals)):
        for edge in range(offsets[u], offsets[u + 1]):
            v = ends[edge]
            duals[u if duals[u] <= duals[v] else v] += max(weights[edge] - duals[u] - duals[v], 0)
    for u in range(len(duals)):
        for edge in range(offsets[u], offsets[u + 1]):
            if ends[edge] == mates[u] and duals[u] + duals[mates[u]] != weights[edge]:
                mates[ends[edge]] = mates[u] = -1


@kernel
def _pair_greedily(graph: Graph, duals: Ints, mates: Ints) -> None:
    """Lower each unmatched vertex's dual as far as it goes, and pair it if that allows."""
    offsets, ends, weights = graph
    for u in range(len(duals)):
        if mates[u] < 0:
            duals[u] = 0
            for edge in range(offsets[u], offsets[u + 1]):
                duals[u] = max(duals[u], weights[edge] - duals[ends[edge]])
            for edge in range(offsets[u], offsets[u + 1]):
                v = ends[edge]
                if mates[u] < 0 and mates[v] < 0 and duals[u] + duals[v] == weights[edge]:
                    mates[u], mates[v] = v, u


@kernel
def _best_pairs(distances: Floats, threshold: float) -> Ints:
    n = len(distances)
    if threshold == math.inf:  # so high that one more pair outweighs any saving in distance
        longest = 0.0
        for distance in distances.ravel():
            if longest < distance < math.inf:
                longest = distance
        threshold = longest * (n // 2 + 1)
    scale = _RESOLUTION / threshold if threshold > 0 else 0.0
    duals, mates = np.zeros(n, np.int64), np.full(n, -1, np.int64)
    nodes, pairs = new_nodes(duals, mates), [0 for _ in range(0)]
    while True:
        known = len(pairs)
        _add_most_violated(distances, threshold, scale, nodes, pairs, duals)
        if len(pairs) == known:
            return mates
        graph = _graph(distances, threshold, scale, pairs)
        if not known:
            for pair in pairs:
                u, v = pair // n, pair % n
                duals[u] = max(duals[u], _weight(distances[u, v], threshold, scale) // 2)
        _make_feasible(graph, duals, mates)
        _pair_greedily(graph, duals, mates)
        nodes = new_nodes(duals, mates)
        solve(nodes, graph)
        mates = nodes[MATE, :n].copy()
