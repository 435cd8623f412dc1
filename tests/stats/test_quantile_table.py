import numpy as np
import pytest
from scipy import special

from trialconduct.stats.break_even import BreakEven
from trialconduct.stats.quantile_table import QuantileTable
from trialconduct.stats.quantiles import exponential_quantile, gamma_quantile, normal_quantile


def chances(size):
    """Evenly spread, spread over both far tails, and at and beside the edges of cells."""
    rng = np.random.default_rng(3)
    tails, edges = 2 ** -rng.uniform(1, 53, size // 4), 2.0 ** -np.arange(1, 20)
    edges = np.concatenate([edges, np.nextafter(edges, 0), np.nextafter(edges, 1)])
    return np.concatenate([rng.random(size), tails, 1 - tails, edges, 1 - edges, [0, 1, 1e-300]])


@pytest.mark.parametrize("cv", [1e-6, 1e-3, 0.03, 0.1, 0.25, 0.4, 0.7, 1, 1.3, 2, 3, 10, 100, 1e4])
def test_gamma_quantiles_are_scipys_to_rounding(cv):
    u = chances(4000)
    # A chance is raised to the power cv^2, and so is its rounding, in scipy too.
    rounding = 1e-14 * max(cv**2, 1)
    wanted = special.gammaincinv(cv**-2, u) * cv**2
    np.testing.assert_allclose(gamma_quantile(u, cv), wanted, rtol=rounding, atol=0)


def test_the_exponential_has_its_closed_form():
    u = chances(4000)[:-3]
    np.testing.assert_allclose(gamma_quantile(u, 1.0), -np.log1p(-u), rtol=1e-14, atol=0)


def test_normal_and_exponential_quantiles_are_scipys_to_rounding():
    u = chances(40_000)
    np.testing.assert_allclose(normal_quantile(u), special.ndtri(u), rtol=4e-15, atol=4e-15)
    drawn = np.round(u[u < 0.9999] * 2**53) / 2**53
    np.testing.assert_allclose(exponential_quantile(drawn), -special.log1p(-drawn), rtol=1e-15)


@pytest.mark.slow
def test_the_kernel_reads_what_numpy_reads(monkeypatch):
    u, found = np.append(chances(20_000), [np.nan, -1, 2]), []
    for is_compiled in (False, True):
        monkeypatch.setattr(BreakEven, "is_passed", lambda *_, answer=is_compiled: answer)
        found.append([gamma_quantile(u, 0.4), gamma_quantile(u, 3.0), normal_quantile(u)])
    np.testing.assert_array_equal(*found)


def test_a_value_does_not_depend_on_what_else_is_asked_for():
    def table():
        return QuantileTable(lambda u: special.gammaincinv(0.6, u))

    u, one_by_one = chances(20_000), table()
    together = table()(u.reshape(1, -1))[0]
    assert [one_by_one(u[k : k + 1]).item() for k in range(0, len(u), 97)] == together[
        ::97
    ].tolist()
    assert np.array_equal(one_by_one(u[::-1]), together[::-1])


def test_a_few_values_cost_few_exact_ones_and_many_cost_hardly_more_than_the_table():
    asked = []
    table = QuantileTable(lambda u: asked.append(u.size) or special.gammaincinv(4, u))
    table(np.array([0.3]))
    assert sum(asked) <= 10
    table(np.random.default_rng(1).random(200_000))
    assert sum(asked) < 10_000


def test_the_exact_function_answers_where_no_polynomial_can():
    def stepped(u):
        return np.floor(7 * u) + u

    u = np.append(chances(4000), [np.nan, -1, 2])
    np.testing.assert_allclose(QuantileTable(stepped)(u), stepped(u), rtol=1e-14, atol=0)
