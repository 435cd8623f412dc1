"""Exact pairing by distance.

Nearly every pair of the optimum joins near neighbours. So the sparse problem on those is solved,
and its duals are then checked against every pair. Pairs that would improve on it are added, and it
is solved again from where it was; when there are none, the duals prove the result optimal.

Where pairings tie, the order of these steps decides, and so is part of what a seed stands for.
That is why it never starts from an earlier batch's solution.
"""

import math
from typing import Any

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
from trialconduct.stats.kernels import compiled, inlined, kernel
from trialconduct.stats.near_pairs import NearPairs, near_in_matrix

# Each is its two ends and its weight.
Edges = list[tuple[int, int, int]]

_NEIGHBOURS = 6
# Distances are compared to about one part in 10^15 of the threshold.
_RESOLUTION = 2.0**50


def best_pairs(distances: Floats, threshold: float = math.inf) -> Ints:
    """Each point's mate, or -1, maximizing the sum of (threshold - distance) over the pairs.

    An infinite distance forbids a pair. With no threshold, it makes as many pairs as possible, and
    among those has the least total distance.
    """
    distances, threshold = np.ascontiguousarray(distances, np.float64), float(threshold)
    return compiled(_best_in_matrix)(distances, threshold)


@kernel
def _best_in_matrix(distances: Floats, threshold: float) -> Ints:
    return best_of(near_in_matrix(distances, threshold), threshold)


@inlined
def _weight(distance: float, threshold: float, scale: float) -> int:
    return 2 * int((threshold - distance) * scale) + 2


@inlined
def _blossom_duals(nodes: Ints, vertex: int, shared: Ints) -> int:
    """Fill in, for each other vertex, the duals of the blossoms around both. Gives their total.

    It leaves alone the vertices that share none.
    """
    total, node = 0, nodes[PARENT, vertex]
    while node >= 0:
        total, node = total + nodes[DUAL, node], nodes[PARENT, node]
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
    near: NearPairs, threshold: float, scale: float, nodes: Ints, edges: Edges, folded: Ints
) -> None:
    """Add to `edges` each vertex's few pairs of most negative slack.

    `folded` gets each vertex's dual, plus half the duals of the blossoms around it.
    """
    shared = np.zeros(len(folded), np.int64)
    gains, chosen = np.zeros(_NEIGHBOURS, np.int64), np.zeros(_NEIGHBOURS, np.int64)
    duals = nodes[DUAL]
    for u in range(len(folded)):
        around = _blossom_duals(nodes, u, shared)
        folded[u] = duals[u] + around // 2
        gains.fill(0)
        start, stop, needed = near.offsets[u], near.offsets[u + 1], duals[u]
        others, distances = near.others[start:stop], near.distances[start:stop]
        for entry in range(len(others)):
            v = others[entry]
            gain = _weight(distances[entry], threshold, scale) - duals[v]
            if gain > needed and gain - shared[v] > needed:
                gain -= duals[u] + shared[v]
                place = _NEIGHBOURS - 1
                while place and gain > gains[place - 1]:
                    gains[place], chosen[place] = gains[place - 1], chosen[place - 1]
                    place -= 1
                gains[place], chosen[place] = gain, entry
                needed = duals[u] + gains[-1]
        for place in range(_NEIGHBOURS):
            if gains[place]:
                entry = chosen[place]
                other: Any = np.int64(others[entry])  # numba's `int` would leave it narrow
                edges.append((u, other, _weight(distances[entry], threshold, scale)))
        if around:
            shared.fill(0)


@kernel
def _graph(n: int, edges: Edges) -> Graph:
    offsets = np.zeros(n + 2, np.int64)
    for u, v, _ in edges:
        offsets[u + 2] += 1
        offsets[v + 2] += 1
    for v in range(n):
        offsets[v + 2] += offsets[v + 1]
    ends, weights = np.empty(2 * len(edges), np.int64), np.empty(2 * len(edges), np.int64)
    for first, second, weight in edges:
        for u, v in ((first, second), (second, first)):
            ends[offsets[u + 1]], weights[offsets[u + 1]] = v, weight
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
def best_of(near: NearPairs, threshold: float) -> Ints:
    """`best_pairs`, given only the pairs that are allowed and within the threshold."""
    n = len(near.offsets) - 1
    if threshold == math.inf:  # so high that one more pair outweighs any saving in distance
        longest = 0.0
        for distance in near.distances[: near.offsets[n]]:
            longest = max(longest, distance)
        threshold = longest * (n // 2 + 1)
    scale = _RESOLUTION / threshold if threshold > 0 else 0.0
    duals, mates = np.zeros(n, np.int64), np.full(n, -1, np.int64)
    nodes, edges = new_nodes(duals, mates), [(0, 0, 0) for _ in range(0)]
    while True:
        known = len(edges)
        _add_most_violated(near, threshold, scale, nodes, edges, duals)
        if len(edges) == known:
            return mates
        graph = _graph(n, edges)
        if not known:
            for u, _, weight in edges:
                duals[u] = max(duals[u], weight // 2)
        _make_feasible(graph, duals, mates)
        _pair_greedily(graph, duals, mates)
        nodes = new_nodes(duals, mates)
        solve(nodes, graph)
        mates = nodes[MATE, :n].copy()
