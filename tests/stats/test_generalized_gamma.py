import math
from decimal import Decimal, localcontext

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lifelines import GeneralizedGammaFitter
from scipy import integrate, optimize, special, stats

from benchmarks.references import follow_up as reference
from trialconduct.stats.cure import assess
from trialconduct.stats.cure_likelihood import GENERALIZED_GAMMA, log_likelihood, q_of
from trialconduct.stats.generalized_gamma import density, survival

NAME = "generalized_gamma"
NESTING = ["weibull", "gamma", NAME]


def stacy(mu, sigma, q):
    """SciPy's form of the distribution, which breaks down as Q nears 0."""
    return stats.gengamma(q**-2, q / sigma, scale=np.exp(mu + sigma / q * np.log(q * q)))


def data(seed, q, n=200, cured=0.3):
    generator = np.random.default_rng(seed)
    w = np.log(q * q * generator.gamma(q**-2, size=n)) / q if q else generator.normal(size=n)
    event = np.where(generator.random(n) < cured, np.inf, np.exp(1 + 0.6 * w))
    end = generator.uniform(4, 14, n)
    return np.minimum(event, end), event < end


def by_scipy(point, time, failed):
    """The log-likelihood at mu, log sigma, Q and the log odds of cure."""
    uncured, cured = stacy(point[0], np.exp(point[1]), point[2]), special.expit(point[3])
    events = np.log1p(-cured) + uncured.logpdf(time[failed])
    return events.sum() + np.log(cured + (1 - cured) * uncured.sf(time[~failed])).sum()


def point_of(fit):
    mu, sigma, q = fit.parameters.values()
    return np.array([mu, np.log(sigma), q, special.logit(fit.cure_fraction)])


def likelihoods(found):
    sizes = {"weibull": 2, "gamma": 2, NAME: 3}
    return {fit.name: sizes[fit.family] + fit.has_cure - fit.aic / 2 for fit in found.fits}


@pytest.mark.parametrize("q", [-10, -2, -0.5, -0.21, -0.19, -0.05, 0.05, 0.19, 0.21, 1, 3, 10])
def test_the_distribution_is_that_of_a_logged_gamma_time(q):
    w = np.linspace(-9, 9, 37) / max(1, abs(q))
    gamma, x = stats.gamma(q**-2), np.exp(q * w) / q**2
    tail = gamma.sf(x) if q > 0 else gamma.cdf(x)
    assert np.exp([survival(each, q)[0] for each in w]) == pytest.approx(tail, 1e-10, 1e-300)
    expected = gamma.logpdf(x) + np.log(x * abs(q))
    assert [density(each, q)[0] for each in w] == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("q", [-1e-2, -1e-5, -1e-12, 1e-12, 1e-8, 1e-3])
def test_near_zero_survival_is_the_integral_of_a_density_taken_to_sixty_digits(q):
    def height(w):
        with localcontext(prec=60):
            x = Decimal(q) * Decimal(w)
            return math.exp((1 + x - x.exp()) / Decimal(q) ** 2)

    whole = integrate.quad(height, -12, 12)[0]
    for w in (-2, 0.5, 6):
        tail = integrate.quad(height, w, 14, epsabs=0)[0] / whole
        assert survival(w, q)[0] == pytest.approx(math.log(tail), abs=1e-11)
        assert density(w, q)[0] == pytest.approx(math.log(height(w) / whole), abs=1e-11)


def test_at_zero_it_is_normal_however_far_out():
    w = [-40, -3, 0, 3, 19.9, 20.1, 40, 1000]
    assert [survival(each, 0)[0] for each in w] == pytest.approx(stats.norm.logsf(w), rel=1e-12)
    assert [density(each, 0)[0] for each in w] == pytest.approx(stats.norm.logpdf(w), rel=1e-12)


@pytest.mark.parametrize("function", [density, survival])
@pytest.mark.parametrize("q", [-6, -0.7, -0.2, -0.1, -1e-9, 0, 0.01, 0.2, 1, 6])
def test_the_derivatives_are_the_slopes_even_where_one_formula_gives_way_to_another(function, q):
    for w in (-5, -2.5, -0.25, 0, 0.25, 2.5, 5):
        by_w = function(w + 1e-5, q)[0] - function(w - 1e-5, q)[0]
        by_q = function(w, q + 1e-5)[0] - function(w, q - 1e-5)[0]
        assert function(w, q)[1:] == pytest.approx((by_w / 2e-5, by_q / 2e-5), 1e-6, 1e-7)


@pytest.mark.parametrize("skew", [-0.5, -0.04, 0.3])
def test_the_mixture_likelihood_and_its_gradient_agree_with_scipy(skew):
    time, failed = data(1, 0, 30)

    def expected(theta):
        point = theta[1], -theta[0], q_of(theta[2])[0], theta[3]
        return by_scipy(point, time, failed) + np.log(time[failed]).sum()

    theta = np.array([0.3, 1.2, skew, -1])
    value, gradient, _ = log_likelihood(GENERALIZED_GAMMA, theta, np.log(time), failed)
    assert value == pytest.approx(expected(theta))
    steps = [expected(theta + h) - expected(theta - h) for h in 1e-5 * np.eye(4)]
    assert gradient == pytest.approx(np.array(steps) / 2e-5, rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("q", [-1.5, -0.4, 0, 0.5, 2])
def test_without_cure_the_fit_is_that_of_lifelines(q):
    time, failed = data(1, q, 400, cured=0)
    ours, theirs = assess(time, failed, NAME).fits[0], GeneralizedGammaFitter().fit(time, failed)
    assert ours.aic == pytest.approx(theirs.AIC_, abs=1e-4)
    assert point_of(ours)[:3] == pytest.approx(theirs.params_.to_numpy(), abs=1e-3)
    times = np.array([0.5, 2, 8])
    curve = theirs.survival_function_at_times(times).to_numpy()
    assert ours.survival(times) == pytest.approx(curve, abs=1e-4)


@pytest.mark.slow
def test_so_is_that_of_the_breast_cancer_data():
    assert [figure.agrees for figure in reference.against_lifelines()] == [True] * 4


@pytest.mark.slow
@pytest.mark.parametrize("q", [-0.8, 0.6, 2])
def test_with_cure_another_search_finds_the_same_fit_and_intervals(q):
    time, failed = data(2, q, 500)
    fit = assess(time, failed, NAME).best
    search = optimize.minimize(
        lambda point: -by_scipy(point, time, failed),
        [1, np.log(0.6), q, -0.85],
        method="Nelder-Mead",
        options={"xatol": 1e-6, "fatol": 1e-9, "maxfev": 5000},
    )
    assert fit.aic == pytest.approx(8 + 2 * search.fun, abs=1e-6)
    assert point_of(fit) == pytest.approx(search.x, abs=1e-4)

    def slopes(function, point):
        return (
            np.array([function(point + h) - function(point - h) for h in 1e-4 * np.eye(4)]) / 2e-4
        )

    def ratio_odds(point):
        uncured = stacy(point[0], np.exp(point[1]), point[2]).sf(time.max())
        return np.log(uncured / (special.expit(point[3]) * (1 - uncured)))

    hessian = slopes(lambda at: slopes(lambda p: by_scipy(p, time, failed), at), search.x)
    for odds, interval in ((lambda p: p[3], fit.cure_interval), (ratio_odds, fit.ratio_interval)):
        gradient = slopes(odds, search.x)
        half = 1.959964 * np.sqrt(gradient @ np.linalg.solve(-hessian, gradient))
        expected = special.expit(odds(search.x) + np.array([-half, half]))
        assert interval == pytest.approx(expected, rel=1e-2)


SAMPLES = st.builds(
    data,
    st.integers(0, 999),
    st.sampled_from([-3, -1, 0, 1, 4]),
    st.sampled_from([15, 40, 150]),
    st.sampled_from([0, 0.4]),
)


@pytest.mark.slow
@given(SAMPLES, st.booleans())
def test_it_is_never_less_likely_than_a_model_that_it_nests(sample, is_tied):
    time, failed = sample
    found = likelihoods(assess(np.ceil(time) if is_tied else time, failed, among=NESTING))
    general = found.pop(f"{NAME}_cure")
    assert general >= np.nanmax(list(found.values())) - 1e-6
    assert found[NAME] >= np.nanmax([found["weibull"], found["gamma"]]) - 1e-6


@pytest.mark.slow
@given(SAMPLES, st.sampled_from([1e-4, 1 / 365.25, 86400]))
def test_the_unit_of_time_moves_mu_alone(sample, unit):
    time, failed = sample
    fits = (assess(time * each, failed, NAME).fits for each in (1, unit))
    for one, other in zip(*fits, strict=True):
        moved = point_of(other)[:3] - point_of(one)[:3]
        assert moved == pytest.approx([np.log(unit), 0, 0], abs=1e-4)
        numbers = [
            (fit.cure_fraction, fit.ratio, *fit.cure_interval, *fit.ratio_interval)
            for fit in (one, other)
        ]
        assert numbers[0] == pytest.approx(numbers[1], abs=1e-4, nan_ok=True)


@pytest.mark.slow
@pytest.mark.parametrize("side", [1, -1])
def test_times_with_a_corner_take_q_to_its_limit(side):
    # Uniform times end at a corner, and their reciprocals begin at one.
    events = np.linspace(0.01, 1, 100) ** side
    time, failed = np.append(events, [1e6] * 50), np.arange(150) < 100
    fit = assess(time, failed, NAME).best
    assert fit.is_at_q_limit
    assert fit.parameters["q"] == pytest.approx(10 * side)
    assert np.exp(fit.parameters["mu"]) == pytest.approx(1, abs=0.1)
    # Nobody is left in doubt, so the cured are a plain proportion.
    half = 1.959964 * (1 / 50 + 1 / 100) ** 0.5
    expected = special.expit(np.log(50 / 100) + np.array([-half, half]))
    assert fit.cure_interval == pytest.approx(expected, abs=1e-3)


@pytest.mark.slow
def test_where_everyone_has_the_event_the_cure_model_is_the_plain_one():
    time = np.random.default_rng(1).lognormal(size=80)
    plain, cure = assess(time, np.ones(80, bool), NAME).fits
    assert (cure.cure_fraction, cure.ratio, cure.parameters) == (0, 1, plain.parameters)
    assert cure.aic == pytest.approx(plain.aic + 2)


@pytest.mark.slow
@given(st.lists(st.tuples(st.sampled_from([0, 1e-6, 1, 1, 2, 5, 1e6]), st.booleans()), max_size=8))
def test_awkward_data_give_a_survival_curve_or_a_failed_fit(rows):
    time, failed = map(np.array, zip(*rows, (1.0, True), strict=True))
    found = assess(time, failed, among=NESTING)
    for fit in found.fits[4:]:
        if not math.isnan(fit.aic):
            curve = fit.survival(np.array([0, 1e-9, 0.5, 1, 3, 1e9]))
            assert curve[0] == 1
            assert (np.diff(curve) <= 0).all()
            assert 0 <= fit.ratio <= 1
            nested = np.nanmin([each.aic for each in found.fits[fit.has_cure : 4 : 2]])
            assert fit.aic <= nested + 2 + 1e-6
