import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special, stats

from benchmarks.references import follow_up as reference
from trialconduct.stats.cure import assess
from trialconduct.stats.cure_likelihood import CURE, SCALE, SKEW, log_likelihood

DISTRIBUTIONS = [stats.weibull_min, stats.gamma, stats.fisk]


def data(seed, n=150, cured=0.3):
    generator = np.random.default_rng(seed)
    event = np.where(generator.random(n) < cured, np.inf, generator.weibull(1.5, n))
    end = generator.uniform(1, 3.5, n)
    return np.minimum(event, end), event < end


def by_scipy(family, theta, time, failed):
    uncured, cured = (
        DISTRIBUTIONS[family](np.exp(theta[0]), scale=np.exp(theta[1])),
        special.expit(theta[2]),
    )
    chances = np.where(
        failed, (1 - cured) * uncured.pdf(time) * time, cured + (1 - cured) * uncured.sf(time)
    )
    return np.log(chances).sum()


def test_the_breast_cancer_references():
    assert [figure.agrees for figure in reference.breast_cancer()] == [True] * 13


@given(st.integers(0, 2), st.tuples(st.floats(-1, 1.2), st.floats(-0.5, 1), st.floats(-5, 2)))
def test_the_likelihood_and_its_gradient_agree_with_scipy(family, theta):
    time, failed = data(1, 30)
    theta = np.array(theta)
    value, gradient, _ = log_likelihood(family, np.insert(theta, SKEW, 0), np.log(time), failed)
    assert value == pytest.approx(by_scipy(family, theta, time, failed))
    steps = [
        by_scipy(family, theta + h, time, failed) - by_scipy(family, theta - h, time, failed)
        for h in 1e-5 * np.eye(3)
    ]
    assert np.delete(gradient, SKEW) == pytest.approx(np.array(steps) / 2e-5, rel=1e-5, abs=1e-5)


@given(
    st.integers(0, 3),
    st.tuples(st.floats(-1, 1.2), st.floats(-0.5, 1), st.floats(-0.6, 0.6), st.floats(-5, 2)),
)
def test_the_second_derivatives_are_the_slopes_of_the_gradient(family, theta):
    time, failed = data(1, 30)
    theta, closed = np.array(theta), [SCALE, CURE]

    def at(point):
        return log_likelihood(family, point, np.log(time), failed)

    steps = np.array([at(theta + h)[1] - at(theta - h)[1] for h in 1e-5 * np.eye(4)[closed]])
    second = at(theta)[2][np.ix_(closed, closed)]
    assert second == pytest.approx(steps[:, closed] / 2e-5, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("cured", [0, 0.3])
def test_no_other_search_finds_a_better_fit(cured):
    time, failed = data(2, cured=cured)
    for family, fit in enumerate(assess(time, failed).fits[3::2]):
        search = optimize.minimize(
            lambda t, f=family: -by_scipy(f, t, time, failed), [0.3, 0, -1], method="Nelder-Mead"
        )
        assert fit.aic <= 6 + 2 * (search.fun + np.log(time[failed]).sum()) + 1e-6


@given(st.integers(0, 999), st.sampled_from([1e-4, 1 / 365.25, 86400]), st.sampled_from([0, 0.4]))
def test_the_unit_of_time_changes_nothing(seed, unit, cured):
    time, failed = data(seed, 60, cured)
    one, other = assess(time, failed), assess(time * unit, failed)
    assert (one.best.name, one.sufficient) == (other.best.name, other.sufficient)
    assert (one.best.ratio, one.shen) == pytest.approx(
        (other.best.ratio, other.shen), abs=1e-7, nan_ok=True
    )


def test_the_intervals_cover():
    true_ratio = (uncured := np.exp(-(2**1.5))) / (0.3 + 0.7 * uncured)
    fits = []
    for seed in range(400):
        time, failed = data(seed, 600)
        fits.append(assess(np.minimum(time, 2), failed & (time < 2), "weibull", level=0.8).best)
    band = 4 * (0.16 / 400) ** 0.5
    assert np.mean([f.cure_interval[0] < 0.3 < f.cure_interval[1] for f in fits]) == pytest.approx(
        0.8, abs=band
    )
    assert np.mean(
        [f.ratio_interval[0] < true_ratio < f.ratio_interval[1] for f in fits]
    ) == pytest.approx(0.8, abs=band)


@given(st.lists(st.tuples(st.sampled_from([0, 1e-6, 1, 1, 2, 5, 1e6]), st.booleans()), max_size=8))
def test_awkward_data_give_a_verdict_or_a_failed_fit(rows):
    time, failed = map(np.array, zip(*rows, (1.0, True), strict=True))
    found = assess(time, failed)
    assert len(found.fits) == 8
    assert found.best.aic == np.nanmin([fit.aic for fit in found.fits])
