"""Graphs, Dunnett's chances and the combination test, against brute force and closed forms."""

import math
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from trialconduct.stats import graphs, reestimation
from trialconduct.stats.combination import closed_test, on_normal_scale, simes
from trialconduct.stats.dunnett import chance_of_any, dunnett_share, p_of_largest

ALPHA = 0.05


def by_graph(graph, p):
    return graphs.rejected_by(graph, lambda each, share: p[each] <= share * ALPHA)[0]


def shares_within(subset, shares, passes):
    """Where the shares end up if they are passed on until they reach the subset: a Markov chain."""
    out = [each for each in range(len(shares)) if each not in subset]
    flow = shares[out] @ np.linalg.inv(np.eye(len(out)) - passes[np.ix_(out, out)])
    return shares[list(subset)] + flow @ passes[np.ix_(out, list(subset))]


@given(st.integers(2, 5), st.integers(0, 2**32))
def test_a_graph_rejects_what_closed_testing_by_brute_force_does(size, seed):
    random = np.random.default_rng(seed)
    shares = random.dirichlet(np.ones(size)) * (random.random(size) < 0.7)
    passes = random.random((size, size)) * (random.random((size, size)) < 0.7) * (1 - np.eye(size))
    passes /= passes.sum(axis=1, keepdims=True) + 1e-6
    p = random.random(size) ** 2 * 0.06
    subsets = [each for count in range(size) for each in combinations(range(size), count + 1)]
    accepted = [
        each for each in subsets if all(p[list(each)] > ALPHA * shares_within(each, shares, passes))
    ]
    expected = set(range(size)).difference(*accepted)
    assert by_graph(graphs.graph_of(shares, passes), p) == expected


@given(st.lists(st.floats(1e-4, 0.08), min_size=1, max_size=6, unique=True))
def test_holm_bonferroni_and_a_fixed_order_are_the_textbook_ones(p):
    size, ranked = len(p), sorted(p)
    steps = next((k for k, each in enumerate(ranked) if each > ALPHA / (size - k) + 1e-15), size)
    assert by_graph(graphs.holm(size), [each - 1e-15 for each in p]) == {
        p.index(each) for each in ranked[:steps]
    }
    assert by_graph(graphs.bonferroni(size), p) == {
        k for k in range(size) if p[k] <= ALPHA * (1 / size)
    }
    first_failure = next((k for k, each in enumerate(p) if each > ALPHA), size)
    assert by_graph(graphs.in_order(size), p) == set(range(first_failure))


@given(st.lists(st.floats(1e-4, 0.08), min_size=2, max_size=2))
def test_closing_simes_test_of_two_gives_hochbergs(p):
    found = closed_test({0, 1}, 2, lambda some: simes([p[each] for each in some]) <= ALPHA)
    assert found == {each for each in (0, 1) if max(p) <= ALPHA or p[each] <= ALPHA / 2}


@pytest.mark.parametrize("loadings", [[0.7071] * 3, [0.3, 0.9, 0.6, 0.5], [0.0, 0.0], [0.95] * 8])
@pytest.mark.parametrize("sides", [1, 2])
def test_the_chance_of_any_is_that_of_quadrature_over_the_shared_control(loadings, sides):
    shared, z = np.array(loadings), 2.3
    own, lower = np.sqrt(1 - shared**2), -z if sides == 2 else -np.inf

    def none_passes(control):
        high, low = (stats.norm.cdf((bound - shared * control) / own) for bound in (z, lower))
        return stats.norm.pdf(control) * np.prod(high - low)

    table = np.outer(shared, shared) + np.diag(own**2)
    found = chance_of_any(np.full(len(own), z), np.full(len(own), lower), table)
    assert found == pytest.approx(1 - integrate.quad(none_passes, -9, 9)[0], rel=2e-3)


def test_dunnetts_share_gives_the_tabled_critical_values():
    """Dunnett (1955, 1964), for three equal arms and a known variance, at 5%."""
    table = tuple(map(tuple, (1 + np.eye(3)) / 2))
    for alpha_a_side, sides, tabled in ((0.05, 1, 2.06), (0.025, 2, 2.35)):
        level = alpha_a_side * dunnett_share(table, alpha_a_side, sides)
        assert stats.norm.isf(level) == pytest.approx(tabled, abs=0.005)
    assert p_of_largest(1.5, np.eye(1)) == pytest.approx(stats.norm.sf(1.5))


def test_a_t_statistic_keeps_its_tail_on_the_normal_scale():
    for t in (-3.0, -0.2, 0.0, 2.5):
        assert stats.norm.sf(on_normal_scale(t, 7)) == pytest.approx(stats.t.sf(t, 7))


@given(st.floats(0.3, 2.2), st.floats(0.2, 0.6))
def test_the_second_stage_has_the_conditional_power_that_it_was_sized_for(z, share):
    multiple = reestimation.second_stage_for(0.8, z, share, 1.96)
    needed = (1.96 - math.sqrt(share) * z) / math.sqrt(1 - share)
    assert stats.norm.sf(needed - z * math.sqrt(multiple)) == pytest.approx(0.8)
    as_planned = stats.norm.sf(needed - z * math.sqrt((1 - share) / share))
    assert reestimation.power_at_trend(z, share, 1.96) == pytest.approx(as_planned)


def test_the_events_to_come_are_those_of_simulated_patients():
    random, hazard, newcomers, pace, follow_up = np.random.default_rng(0), 0.002, 300, 2, 200
    entries = np.concatenate([np.zeros(100), (np.arange(newcomers) + 0.5) / pace])
    times = entries + random.exponential(1 / hazard, (2000, len(entries)))
    events = (times <= newcomers / pace + follow_up).sum(axis=1)
    expected = reestimation.events_expected(hazard, 100, newcomers, pace, follow_up)
    assert events.mean() == pytest.approx(expected, abs=4 * stats.sem(events))
