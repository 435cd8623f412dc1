"""Maximum-weight matching on a sparse graph, by Edmonds' (1965) primal-dual method.

Weights are even integers, so every comparison is exact. An edge's slack is the duals of its ends,
and of the blossoms around both, less its weight. Slacks stay at or above 0 and matched edges at 0,
and the matching is optimal once every unmatched vertex has a dual of 0.

Each unmatched vertex with a positive dual roots one alternating tree. As a clock runs, the tree's
even nodes lose dual and its odd ones gain it; a heap holds the times when something must happen.

A node is a vertex (numbered below n) or a blossom. `nodes` has a row for each field below.
"""

import heapq

import numpy as np

from trialconduct.stats.arrays import Ints
from trialconduct.stats.kernels import inlined, kernel

Heap = list[tuple[int, int, int]]
# Offsets by vertex, then each edge's far end and weight.
Graph = tuple[Ints, Ints, Ints]

# DUAL is as if the node's present RATE had applied since time 0. LABEL is for outermost nodes.
DUAL, RATE, LABEL, MATE, TOP, PARENT, BASE, BASE_CHILD = range(8)
# A blossom's children form a ring; the edge to NEXT runs from LEAVES_AT to ENTERS_AT.
NEXT, PREVIOUS, LEAVES_AT, ENTERS_AT = range(8, 12)
# A node's vertices are a run of one linked list. An odd node was reached by the edge FROM-TO.
FIRST, LAST, FOLLOWING, FROM, TO, MARK = range(12, 18)
EVEN, OUTSIDE, ODD = -1, 0, 1
_EXHAUSTED, _OPENS = -1, -2


@kernel
def new_nodes(duals: Ints, mates: Ints) -> Ints:
    """The table of nodes for these duals and mates: n vertices, and room for n blossoms."""
    n = len(duals)
    nodes = np.zeros((MARK + 1, 2 * n), np.int64)
    for node in range(2 * n):
        nodes[PARENT, node] = nodes[MATE, node] = nodes[BASE, node] = -1
    for v in range(n):
        nodes[DUAL, v], nodes[MATE, v] = duals[v], mates[v]
        nodes[TOP, v] = nodes[BASE, v] = nodes[FIRST, v] = nodes[LAST, v] = v
    return nodes


@inlined
def after(nodes: Ints, node: int, vertex: int) -> int:
    """The vertex that follows this one within the node, or -1 after its last."""
    return -1 if vertex == nodes[LAST, node] else int(nodes[FOLLOWING, vertex])


@inlined
def _dual(nodes: Ints, node: int, now: int) -> int:
    return int(nodes[DUAL, node] + nodes[RATE, node] * now)


@inlined
def _set_rate(nodes: Ints, node: int, rate: int, now: int) -> None:
    nodes[DUAL, node] += (nodes[RATE, node] - rate) * now
    nodes[RATE, node] = rate


@kernel
def _label(nodes: Ints, node: int, label: int, now: int, graph: Graph, heap: Heap) -> None:
    """Make the node outermost with this label, and enter what its vertices now have coming."""
    offsets, ends, weights = graph
    nodes[LABEL, node] = label
    if node >= len(offsets) - 1:
        _set_rate(nodes, node, -2 * label, now)
        if label == ODD:
            heapq.heappush(heap, (now + _dual(nodes, node, now) // 2, node, _OPENS))
    v = nodes[FIRST, node]
    while v >= 0:
        nodes[TOP, v] = node
        v = after(nodes, node, v)
    v = nodes[FIRST, node]
    while v >= 0:
        is_new = nodes[RATE, v] != label
        _set_rate(nodes, v, label, now)
        if is_new and label == EVEN:
            heapq.heappush(heap, (now + _dual(nodes, v, now), v, _EXHAUSTED))
        if is_new and label != ODD:
            for edge in range(offsets[v], offsets[v + 1]):
                u = ends[edge]
                closing = -(label + nodes[RATE, u])
                if closing > 0 and nodes[TOP, u] != node:
                    slack = _dual(nodes, v, now) + _dual(nodes, u, now) - weights[edge]
                    heapq.heappush(heap, (now + slack // closing, v, edge))
        v = after(nodes, node, v)


@inlined
def _child_holding(nodes: Ints, blossom: int, vertex: int) -> tuple[int, bool]:
    """The child that holds the vertex, and whether its even way round to the base is forward."""
    child = vertex
    while nodes[PARENT, child] != blossom:
        child = nodes[PARENT, child]
    forward, other = False, nodes[BASE_CHILD, blossom]
    while other != child:
        forward, other = not forward, nodes[NEXT, other]
    return child, forward


@inlined
def _step(nodes: Ints, child: int, forward: bool) -> tuple[int, int, int]:
    """The neighbour on the ring, and the edge to it."""
    if forward:
        return nodes[NEXT, child], nodes[LEAVES_AT, child], nodes[ENTERS_AT, child]
    neighbour = nodes[PREVIOUS, child]
    return neighbour, nodes[ENTERS_AT, neighbour], nodes[LEAVES_AT, neighbour]


@kernel
def _rebase(nodes: Ints, node: int, vertex: int) -> None:
    """Rematch within the node so that this vertex is the one left to match outside."""
    pending = [(node, vertex)]
    while pending:
        blossom, base = pending.pop()
        if blossom == base:
            continue
        entry, forward = _child_holding(nodes, blossom, base)
        pending.append((entry, base))
        child = entry
        while child != nodes[BASE_CHILD, blossom]:
            near = _step(nodes, child, forward)[0]
            child, u, v = _step(nodes, near, forward)
            nodes[MATE, u], nodes[MATE, v] = v, u
            pending.append((near, u))
            pending.append((child, v))
        nodes[BASE_CHILD, blossom], nodes[BASE, blossom] = entry, base


@kernel
def _flip_to_root(nodes: Ints, vertex: int, mate: int) -> None:
    """Give an even vertex this mate, and swap the matched edges all the way to the root."""
    while True:
        node = nodes[TOP, vertex]
        above = nodes[MATE, nodes[BASE, node]]
        _rebase(nodes, node, vertex)
        nodes[MATE, vertex] = mate
        if above < 0:
            return
        odd = nodes[TOP, above]
        vertex, mate = nodes[FROM, odd], nodes[TO, odd]
        _rebase(nodes, odd, mate)
        nodes[MATE, mate] = vertex


@inlined
def _upward(nodes: Ints, node: int) -> tuple[int, int]:
    """The tree edge from this node toward the root; its far end is -1 at the root."""
    if nodes[LABEL, node] == ODD:
        return nodes[TO, node], nodes[FROM, node]
    return nodes[BASE, node], nodes[MATE, nodes[BASE, node]]


@inlined
def _link(nodes: Ints, u: int, v: int) -> None:
    first, second = nodes[TOP, u], nodes[TOP, v]
    nodes[NEXT, first], nodes[PREVIOUS, second] = second, first
    nodes[LEAVES_AT, first], nodes[ENTERS_AT, first] = u, v


@inlined
def _shrink(nodes: Ints, u: int, v: int, blossom: int, stamp: int, now: int) -> None:
    """Make a blossom of the odd cycle that the edge between two even nodes closes."""
    n = nodes.shape[1] // 2
    climber, other = u, v
    while climber < 0 or nodes[MARK, nodes[TOP, climber]] != stamp:
        if climber >= 0:
            nodes[MARK, nodes[TOP, climber]] = stamp
            climber = _upward(nodes, nodes[TOP, climber])[1]
        climber, other = other, climber
    root = nodes[TOP, climber]
    _link(nodes, u, v)
    for start in (u, v):
        node = nodes[TOP, start]
        while node != root:
            lower, upper = _upward(nodes, node)
            if start == u:
                _link(nodes, upper, lower)
            else:
                _link(nodes, lower, upper)
            node = nodes[TOP, upper]
    nodes[BASE_CHILD, blossom], nodes[BASE, blossom] = root, nodes[BASE, root]
    nodes[FIRST, blossom], nodes[LAST, blossom] = (
        nodes[FIRST, root],
        nodes[LAST, nodes[PREVIOUS, root]],
    )
    nodes[DUAL, blossom] = nodes[RATE, blossom] = 0
    child = root
    while nodes[PARENT, child] != blossom:
        nodes[PARENT, child], nodes[LABEL, child] = blossom, OUTSIDE
        if child >= n:
            _set_rate(nodes, child, 0, now)
        nodes[FOLLOWING, nodes[LAST, child]] = nodes[FIRST, nodes[NEXT, child]]
        child = nodes[NEXT, child]


@kernel
def _open(
    nodes: Ints, blossom: int, now: int, graph: Graph, heap: Heap, touched: list[int]
) -> None:
    """Take apart an odd blossom whose dual is spent. The even way to its base stays in the tree."""
    entry, forward = _child_holding(nodes, blossom, nodes[TO, blossom])
    child, label = entry, ODD
    source, target = nodes[FROM, blossom], nodes[TO, blossom]
    while nodes[PARENT, child] == blossom:
        nodes[PARENT, child], nodes[FROM, child], nodes[TO, child] = -1, source, target
        _label(nodes, child, label, now, graph, heap)
        touched.append(child)
        label = OUTSIDE if child == nodes[BASE_CHILD, blossom] else -label
        child, source, target = _step(nodes, child, forward)
    nodes[BASE, blossom] = -1
    nodes[LABEL, blossom] = nodes[DUAL, blossom] = nodes[RATE, blossom] = 0


@kernel
def _grow_tree(nodes: Ints, root: int, graph: Graph, spare: list[int], stamp: int) -> int:
    """Grow until the root is matched, or an even vertex has no dual left and can stay unmatched.

    Gives the last `stamp` that was used to mark nodes.
    """
    _, ends, weights = graph
    heap = [(0, 0, 0) for _ in range(0)]  # empty, and of a type that numba can see
    now, touched = 0, [nodes[TOP, root]]
    _label(nodes, touched[0], EVEN, now, graph, heap)
    while True:
        now, u, edge = heapq.heappop(heap)
        if edge == _EXHAUSTED:
            _flip_to_root(nodes, u, -1)
            break
        if edge == _OPENS:
            if nodes[LABEL, u] == ODD and _dual(nodes, u, now) == 0:
                _open(nodes, u, now, graph, heap, touched)
                spare.append(u)
            continue
        v = ends[edge]
        if nodes[RATE, u] != EVEN:
            u, v = v, u
        reached = nodes[TOP, v]
        is_tight = _dual(nodes, u, now) + _dual(nodes, v, now) == weights[edge]
        if not is_tight or reached == nodes[TOP, u] or nodes[LABEL, reached] == ODD:
            continue
        beyond = nodes[MATE, nodes[BASE, reached]]
        if nodes[LABEL, reached] == EVEN:
            blossom, stamp = spare.pop(), stamp + 1
            _shrink(nodes, u, v, blossom, stamp, now)
            _label(nodes, blossom, EVEN, now, graph, heap)
            touched.append(blossom)
        elif beyond < 0:
            _rebase(nodes, reached, v)
            nodes[MATE, v] = u
            _flip_to_root(nodes, u, v)
            break
        else:
            nodes[FROM, reached], nodes[TO, reached] = u, v
            _label(nodes, reached, ODD, now, graph, heap)
            _label(nodes, nodes[TOP, beyond], EVEN, now, graph, heap)
            touched.append(reached)
            touched.append(nodes[TOP, beyond])
    _leave_tree(nodes, touched, now)
    return stamp


@kernel
def _leave_tree(nodes: Ints, touched: list[int], now: int) -> None:
    for node in touched:
        if nodes[LABEL, node] != OUTSIDE:
            nodes[LABEL, node] = OUTSIDE
            _set_rate(nodes, node, 0, now)
            v = nodes[FIRST, node]
            while v >= 0:
                _set_rate(nodes, v, 0, now)
                v = after(nodes, node, v)


@kernel
def solve(nodes: Ints, graph: Graph) -> None:
    """Bring `nodes` to the optimum in place, from feasible duals and a matching of tight edges."""
    n = nodes.shape[1] // 2
    spare, stamp = list(range(n, 2 * n)), 0
    for root in range(n):
        if nodes[MATE, root] < 0 and nodes[DUAL, root] > 0:
            stamp = _grow_tree(nodes, root, graph, spare, stamp)
