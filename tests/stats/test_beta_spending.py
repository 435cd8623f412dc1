"""Futility by beta spending, spending lists and looks with one bound, from `boundaries`."""

import json

import numpy as np
import pytest
from scipy import integrate, stats

import trialconduct as tc
from benchmarks.references import futility as reference
from tests.own_results.commands import call, refusal

AT = np.array([0.4, 0.7, 1])
ONE_SIDE = {"alpha": 0.025, "sides": 1}
BETA = {"spending": "obrien_fleming", "power": 0.9}


def test_reference_figures():
    assert [figure.agrees for figure in reference.bounds()] == [True] * 10


@pytest.mark.parametrize(
    ("design", "upper", "futility", "drift"),
    [
        (
            {
                "spending": "pocock",
                "futility": {"spending": "pocock", "power": 0.8},
                "binding": True,
            },
            [2.2238750, 2.2861680, 2.1649376],
            [0.7627806, 1.4568137],
            3.1913668,
        ),
        (
            {
                "spending": [None, 0.01, 0.025],
                "futility": {"spending": [0.02, None, 0.1], "binding": True},
            },
            [np.nan, 2.3256282, 2.0125942],
            [0.0409894, np.nan],
            3.3120723,
        ),
        (
            {
                "spending": {"type": "power", "rho": 2},
                "futility": {"spending": {"type": "hwang_shih_decani", "gamma": -2}, "power": 0.85},
            },
            [2.6520698, 2.3249145, 2.0723595],
            [0.0899764, 1.0770939],
            3.1450744,
        ),
    ],
)
def test_other_designs_are_those_of_rpact(design, upper, futility, drift):
    table = tc.boundaries(AT, **ONE_SIDE, **design)
    ours = [*table.upper, *table.futility[:2], table.expected_z[2]]
    np.testing.assert_allclose(ours, [*upper, *futility, drift], atol=1e-5)


def test_with_no_early_efficacy_the_bounds_meet_by_quadrature():
    table = tc.boundaries([0.4, 1], **ONE_SIDE, skip_looks=1, futility=BETA)
    early, final = table.expected_z

    def going_on_then_missing(z):
        mean = final + (z - early) * 0.4**0.5
        return stats.norm.pdf(z - early) * stats.norm.cdf(stats.norm.isf(0.025), mean, 0.6**0.5)

    first = stats.norm.cdf(table.futility[0] - early)
    assert first == pytest.approx(2 * stats.norm.sf(stats.norm.isf(0.05) / 0.4**0.5))
    later, _ = integrate.quad(going_on_then_missing, table.futility[0], 12)
    assert first + later == pytest.approx(0.1, abs=1e-8)


@pytest.mark.parametrize("sides", [1, 2])
@pytest.mark.parametrize(
    "design",
    [
        {"binding": True},
        {"boundary": "pocock", "binding": True},
        {"boundary": "obrien_fleming", "skip_looks": 2},
        {"boundary": [None, 2.5, 2]},
    ],
)
def test_both_errors_are_spent_as_stated_by_brute_force(design, sides):
    futility = {"spending": "linear", "power": 0.7}
    table = tc.boundaries(AT, sides=sides, futility=futility, **design)
    steps = np.random.default_rng(1).normal(size=(200_000, 3)) * np.diff(AT, prepend=0) ** 0.5
    noise = steps.cumsum(axis=1) / AT**0.5

    def shares(z, gives_up):
        """By each look, the shares that have rejected, and that have ended with no benefit."""
        size = np.abs(z) if sides == 2 else z
        rejects = size >= table.upper.to_numpy()
        ends = rejects | (gives_up & (size < table.futility.to_numpy())) | (AT == 1)
        ends &= ends.cumsum(axis=1) == 1
        misses = ends & ~(rejects & (z > 0))
        return (ends & rejects).mean(axis=0).cumsum(), misses.mean(axis=0).cumsum()

    alpha, _ = shares(noise, "binding" in design)
    _, beta = shares(noise + table.expected_z.to_numpy(), True)
    np.testing.assert_allclose(alpha, table.alpha_spent, atol=4 * (0.05 / 200_000) ** 0.5)
    np.testing.assert_allclose(beta, 0.3 * AT, atol=4 * (0.21 / 200_000) ** 0.5)
    np.testing.assert_allclose(table.beta_spent, 0.3 * AT, atol=2e-4)
    if not isinstance(design.get("boundary"), list):
        assert table.alpha_spent[2] == pytest.approx(0.05)


def test_a_list_may_hold_amounts_fractions_or_one_sides_amounts():
    lists = ([0.01, 0.02, 0.05], ["20%", "40%", 1], [0.005, 0.01, 0.025])
    for table in (tc.boundaries(AT, spending=each) for each in lists):
        assert table.alpha_spent.tolist() == pytest.approx([0.01, 0.02, 0.05])
        assert table.upper[0] == pytest.approx(stats.norm.isf(0.005))


def test_what_a_skipped_look_does_not_spend_goes_to_the_next():
    skipped, without = tc.boundaries(AT, skip_looks=[1]), tc.boundaries(AT[1:])
    np.testing.assert_allclose(skipped.upper, [np.nan, *without.upper], atol=1e-7)
    assert list(skipped) == ["information", "upper", "lower", "nominal_p", "alpha_spent"]


@pytest.mark.parametrize(
    ("options", "design"),
    [
        ("--futility obrien_fleming --power 0.9 --binding", {"futility": BETA, "binding": True}),
        ("--futility none,0.5", {"futility": {"z": [None, 0.5]}}),
        ("--futility none,0.5,1 --power 90%", {"futility": {"spending": [None, 0.05, 0.1]}}),
        ("--futility '{conditional_power: 0.2}'", {"futility": {"conditional_power": 0.2}}),
        ("--spending none,0.01,0.05", {"spending": [None, 0.01, 0.05]}),
        ("--boundary pocock --skip-looks 2", {"boundary": "pocock", "skip_looks": [2]}),
    ],
)
def test_the_command_spells_the_same_designs(options, design):
    found = json.loads(call(f"boundaries --at 0.4,0.7,1 --json {options}").stdout)
    table = tc.boundaries(AT, **design)
    assert list(found) == ["format", *table]
    for name in table:
        np.testing.assert_allclose(np.array(found[name], float), table[name])


@pytest.mark.parametrize(
    ("options", "start"),
    [
        ("--futility pocock", "futility.power: it is missing"),
        ("--power 0.9", "power: there is no `futility`"),
        ("--futility pocock --power 0.1", "futility.power: a power of 0.1 is out of range"),
        ("--futility 0.02,0.05 --power 0.9", "futility.spending: it ends at 0.05"),
        ("--futility 0.05,0.1 --power 0.9", "futility: it has 2 values"),
        ("--futility 0.05,0.1,0.1 --power 0.9", "futility.spending.2: nothing is left"),
        ("--futility pocock --power 0.9 --at 0.3,0.6", "at: this design needs every planned look"),
        (
            "--futility pocock --power 0.5 --sides 1 --boundary 0.01,0.01,0.01",
            "futility: no effect",
        ),
        ("--futility '{z: 1'", "futility: it is not valid YAML"),
        ("--futility '{conditional_power: 0.1, assuming: 1}'", "futility: the bound under an"),
        ("--spending 0.01,0.02,0.04", "spending: it ends at 0.04, and alpha is 0.05"),
        ("--spending 0.02,0.01,0.05", "spending.1: 0.01 is less than the 0.02 before it"),
        ("--spending 0.01,0.05,none", "spending.2: the final analysis must spend"),
        ("--spending 0.01,0.02,0.05 --skip-looks 1", "skip_looks: a list says for itself"),
        ("--boundary 3,3,none --futility 1", "boundary: the final analysis needs"),
        ("--skip-looks 3", "skip_looks: look 3 is no interim look"),
    ],
)
def test_bad_input_is_refused(options, start):
    assert refusal(f"boundaries --at 0.4,0.7,1 {options}").startswith(start)
