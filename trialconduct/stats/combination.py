"""Tests that keep their level although the trial was changed on its own results."""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import combinations

from scipy import special

_FURTHEST = 37.0
_HIGHEST_P = 1 - 1e-9


def on_normal_scale(statistic: float, df: float) -> float:
    """The z with the same tail as this t statistic."""
    if df == math.inf:
        return statistic
    return math.copysign(z_of(float(special.stdtr(df, -abs(statistic)))), statistic)


def p_of(z: float) -> float:
    """The one-sided p-value of a z toward benefit."""
    return float(special.ndtr(-z))


def z_of(p: float) -> float:
    """The way back from `p_of`. It is kept finite, so that one stage cannot veto the other."""
    return min(-float(special.ndtri(min(p, _HIGHEST_P))), _FURTHEST)


def inverse_normal(first: float, second: float, first_share: float) -> float:
    """Two stages' z values, weighted by their planned shares (Lehmacher and Wassmer 1999)."""
    return math.sqrt(first_share) * first + math.sqrt(1 - first_share) * second


def z_of_increment(z_then: float, then: float, z_now: float, now: float) -> float:
    """The z of what was learned between two analyses, given the information of each."""
    if now <= then:
        return 0.0
    return (z_now * math.sqrt(now) - z_then * math.sqrt(then)) / math.sqrt(now - then)


def simes(p_values: Sequence[float]) -> float:
    """The p-value for all these hypotheses being true together (Simes 1986)."""
    return min(len(p_values) * p / rank for rank, p in enumerate(sorted(p_values), 1))


def closed_test(
    candidates: Collection[int], size: int, rejects_all: Callable[[frozenset[int]], bool]
) -> frozenset[int]:
    """Those candidates, of `size` hypotheses, for which every set that holds them is rejected.

    This is the closure principle (Marcus, Peritz and Gabriel 1976).
    """
    standing = set(candidates)
    for together in _sets(size):
        if standing & together and not rejects_all(together):
            standing -= together
    return frozenset(standing)


def _sets(size: int) -> Iterator[frozenset[int]]:
    for count in range(1, size + 1):
        yield from map(frozenset, combinations(range(size), count))
