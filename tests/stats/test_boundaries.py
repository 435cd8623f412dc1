import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import trialconduct as tc
from benchmarks.references import boundaries as reference
from trialconduct.stats.boundaries import (
    Shape,
    classical_bounds,
    conditional_power_bound,
    spending,
    spending_bounds,
)


def test_reference_figures():
    assert [figure.agrees for figure in reference.figures()] == [True] * 23


def staying_within(lower, upper, fractions):
    """By scipy's own integration of the multivariate normal."""
    covariance = np.sqrt(
        np.minimum.outer(fractions, fractions) / np.maximum.outer(fractions, fractions)
    )
    normal = stats.multivariate_normal(cov=covariance, seed=1)
    normal.abseps = normal.releps = 1e-7  # older SciPy takes them no other way
    return normal.cdf(np.minimum(upper, 12), lower_limit=np.maximum(lower, -12))


@pytest.mark.slow
@settings(max_examples=15)
@given(st.lists(st.integers(5, 99), min_size=2, max_size=2, unique=True), st.integers(1, 2))
def test_each_look_spends_what_the_function_says(counts, sides):
    fractions = np.array([*sorted(counts), 100]) / 100
    table = tc.boundaries(fractions, spending={"type": "power", "rho": 2}, sides=sides)
    upper, lower = table.upper.to_numpy(), table.lower.fillna(-99).to_numpy()
    for looks in (2, 3):
        within = staying_within(lower[:looks], upper[:looks], fractions[:looks])
        assert 1 - within == pytest.approx(0.05 * fractions[looks - 1] ** 2, abs=2e-6)


@pytest.mark.parametrize(
    "bounds",
    [
        spending_bounds((Shape("obrien_fleming"), Shape("pocock")), 0.025, (0.3, 0.6, 1)),
        classical_bounds((Shape("obrien_fleming"), Shape("pocock")), 0.025, (0.3, 0.6, 1)),
        classical_bounds((Shape("haybittle_peto", 3),) * 2, 0.025, (0.3, 0.6, 1)),
    ],
)
def test_unlike_sides_and_haybittle_peto_keep_alpha(bounds):
    upper, lower, *_ = np.array(bounds).T
    assert staying_within(lower, upper, np.array([0.3, 0.6, 1])) == pytest.approx(0.95, abs=2e-6)


def test_binding_futility_lowers_the_final_value_just_enough():
    first = spending((Shape("pocock"),), 0.025).then(0.5, False, 0.8)
    spent = [first.bounds, first.then(1, True, -np.inf).bounds]
    for early, late in (spent, classical_bounds((Shape("pocock"),), 0.025, (0.5, 1), (0.8, -99))):
        at_last = staying_within([0.8, late.upper], [early.upper, 99], np.array([0.5, 1]))
        assert stats.norm.sf(early.upper) + at_last == pytest.approx(0.025, abs=1e-6)


def test_a_hundred_looks_keep_alpha_by_brute_force():
    table = tc.boundaries(range(1, 101), spending="pocock")
    walks = np.random.default_rng(1).normal(size=(100_000, 100)).cumsum(axis=1)
    crossed = (np.abs(walks) > table.upper.to_numpy() * np.arange(1, 101) ** 0.5).any(axis=1)
    assert crossed.mean() == pytest.approx(0.05, abs=4 * (0.05 * 0.95 / 100_000) ** 0.5)


@pytest.mark.parametrize("drift", [None, 3.0])
def test_conditional_power_at_its_bound(drift):
    score = conditional_power_bound(0.2, 0.4, 2, drift) * 0.4**0.5
    final = stats.norm(score + 0.6 * (drift or score / 0.4), 0.6**0.5)
    assert final.sf(2) == pytest.approx(0.2)
