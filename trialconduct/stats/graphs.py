"""Graphs that share alpha among hypotheses (Bretz, Maurer, Brannath and Posch 2009)."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from trialconduct.stats.arrays import Floats


class Graph(NamedTuple):
    """Each hypothesis's share of alpha, and the part of it that it passes to each other one."""

    shares: tuple[float, ...]
    passes: tuple[tuple[float, ...], ...]


def graph_of(shares: Sequence[float] | Floats, passes: Sequence[Sequence[float]] | Floats) -> Graph:
    """The graph with these shares, and this square table of what each passes on."""
    return Graph(tuple(map(float, shares)), tuple(tuple(map(float, row)) for row in passes))


def bonferroni(size: int) -> Graph:
    """Equal shares, of which none is passed on."""
    return graph_of([1 / size] * size, np.zeros((size, size)))


def holm(size: int) -> Graph:
    """Equal shares, each of which is passed on equally to those that are left."""
    return graph_of([1 / size] * size, (1 - np.eye(size)) / max(size - 1, 1))


def in_order(size: int) -> Graph:
    """The first has all of alpha, and each passes it to the next."""
    return graph_of(np.eye(size)[0], np.eye(size, k=1))


@lru_cache(maxsize=4096)
def without(graph: Graph, gone: frozenset[int]) -> Graph:
    """The graph once these hypotheses have passed their alpha on. Their order does not matter."""
    if not gone:
        return graph
    last = max(gone)
    shares, passes = map(np.array, without(graph, gone - {last}))
    into, out_of = passes[:, last], passes[last]
    not_returned = (1 - into * out_of)[:, None]
    passes = (passes + np.outer(into, out_of)) / np.where(not_returned > 0, not_returned, np.inf)
    shares += shares[last] * out_of
    shares[last] = passes[last] = passes[:, last] = 0
    np.fill_diagonal(passes, 0)
    return graph_of(np.minimum(shares, 1), passes)


def rejected_by(
    graph: Graph,
    rejects: Callable[[int, float], bool],
    passes_on: Callable[[int], bool] = lambda hypothesis: True,
) -> tuple[frozenset[int], tuple[float, ...]]:
    """The hypotheses that are rejected, and the share of alpha that each was last tested at.

    `rejects` says whether a hypothesis is rejected with a share of alpha, and `passes_on` whether
    one that is rejected gives its share to the others.
    """
    rejected: frozenset[int] = frozenset()
    tested_at = list(graph.shares)
    while True:
        shares = without(graph, frozenset(filter(passes_on, rejected))).shares
        left = [each for each in range(len(shares)) if each not in rejected]
        for each in left:
            tested_at[each] = shares[each]
        found = {each for each in left if shares[each] > 0 and rejects(each, shares[each])}
        if not found:
            return rejected, tuple(tested_at)
        rejected |= found
