import math
from functools import cache

import networkx
import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

from trialconduct.stats.distances import empirical_threshold, f_threshold, whitened
from trialconduct.stats.matching import best_pairs
from trialconduct.stats.near_pairs import near_across_arms, near_in_matrix


def problem(generator, n):
    """With ties, forbidden pairs or tight clusters, by turns."""
    kind = generator.integers(4)
    if kind == 0:
        flat = generator.integers(0, 5, n * (n - 1) // 2).astype(float)
    elif kind == 1:
        flat = generator.random(n * (n - 1) // 2)
    else:
        points = generator.normal(size=(n, 2))
        flat = pdist(points + (kind == 3) * 30 * generator.integers(0, 3, (n, 2)))
    flat[generator.random(len(flat)) < generator.choice([0, 0, 0.3, 0.8])] = np.inf
    return squareform(flat), generator.choice([math.inf, math.inf, 0.5, 2.0])


def worth(distances, threshold):
    mates = best_pairs(distances, threshold)
    firsts = np.flatnonzero(mates > np.arange(len(mates)))
    assert (mates[mates[firsts]] == firsts).all()
    assert (mates >= 0).sum() == 2 * len(firsts)
    return (min(threshold, 1e4) - distances[firsts, mates[firsts]]).sum()


def by_brute_force(gains):
    @cache
    def best(left):
        if len(left) < 2:
            return 0
        first, *rest = left
        paired = (gains[first, o] + best(tuple(x for x in rest if x != o)) for o in rest)
        return max(best(tuple(rest)), *paired)

    return best(tuple(range(len(gains))))


def test_it_equals_brute_force():
    generator = np.random.default_rng(1)
    for _ in range(3000):
        distances, threshold = problem(generator, generator.integers(2, 12))
        expected = by_brute_force(min(threshold, 1e4) - distances)
        assert worth(distances, threshold) == pytest.approx(expected, abs=1e-7)


def differs_from_networkx(generator, most):
    distances, threshold = problem(generator, generator.integers(12, most))
    gains = np.triu(np.maximum(min(threshold, 1e4) - distances, 0), 1)
    pairs = networkx.max_weight_matching(networkx.from_numpy_array(gains))
    return abs(worth(distances, threshold) - sum(gains[min(p), max(p)] for p in pairs)) > 1e-7


@pytest.mark.slow
def test_it_equals_networkx():
    generator = np.random.default_rng(2)
    assert not any(differs_from_networkx(generator, most) for most in [30] * 1000 + [120] * 20)


def test_the_near_pairs_are_those_across_arms_and_within_the_threshold():
    generator = np.random.default_rng(3)
    for _ in range(100):
        # On a grid, many distances are exactly at the threshold.
        n, rank = generator.integers(2, 14), generator.integers(4)
        points, arms = generator.integers(0, 3, (n, rank)) * 1.0, generator.integers(-1, 2, n)
        threshold = generator.choice([0, 1, math.sqrt(2), 2.5, math.inf])
        distances = np.linalg.norm(points[:, None] - points, axis=2)
        distances[(arms[:, None] == arms) & (arms >= 0)] = np.inf
        is_near = distances <= min(threshold, 99)
        for near in near_across_arms(points, arms, threshold), near_in_matrix(distances, threshold):
            for u in range(n):
                expected = [v for v in [*range(u + 1, n), *range(u)] if is_near[u, v]]
                own = slice(*near.offsets[u : u + 2])
                assert near.others[own].tolist() == expected
                assert near.distances[own].tolist() == distances[u, expected].tolist()


def test_ties_go_as_they_did_in_the_first_release():
    places = np.arange(16)
    distances = (np.outer(places, places) + places + places[:, None]) % 5 + 1.0
    assert best_pairs(distances).tolist() == [5, 2, 1, 14, 9, 0, 7, 6, 13, 4, 15, 12, 11, 8, 3, 10]
    assert best_pairs(distances, 3).tolist() == [
        5,
        2,
        1,
        -1,
        -1,
        0,
        7,
        6,
        13,
        -1,
        15,
        12,
        11,
        8,
        -1,
        10,
    ]


def test_distances_are_mahalanobis_even_with_a_constant_and_a_duplicate():
    values = np.random.default_rng(1).normal(size=(30, 3)) @ [[1, 5, 0], [0, 9, 1], [0, 0, 1e-3]]
    padded = np.column_stack([values, np.ones(30), 2 * values[:, 0]])
    assert pdist(whitened(padded, np.ones(5))) == pytest.approx(pdist(values, "mahalanobis"))
    weights, inverse = np.array([3, 1, 1]), np.linalg.inv(np.cov(values.T))
    expected = pdist(values * weights, "mahalanobis", VI=inverse)
    assert pdist(whitened(values, weights)) == pytest.approx(expected)


@pytest.mark.parametrize("n", [9, 60, 400])
@pytest.mark.parametrize("quantile", [0.02, 0.2, 0.7])
def test_the_empirical_threshold_is_within_the_noise_of_200_bootstrap_samples(n, quantile):
    generator = np.random.default_rng(n)
    points = generator.exponential(size=(n, 3))
    quantiles = np.quantile(generator.choice(pdist(points), (20_000, n // 2)), quantile, axis=1)
    noise = quantiles.std() / math.sqrt(200)
    assert empirical_threshold(points, quantile) == pytest.approx(quantiles.mean(), abs=2 * noise)


def test_the_f_threshold_is_that_quantile_for_normal_covariates():
    points = whitened(np.random.default_rng(1).normal(size=(2000, 4)), np.ones(4))
    assert (pdist(points) < f_threshold(points, 0.2)).mean() == pytest.approx(0.2, abs=0.01)
