"""Beta spending, spending lists and looks with one bound, in simulated trials."""

import numpy as np
import pytest
from scipy import stats

import trialconduct as tc
from benchmarks.references import futility as reference
from tests.fast.test_equality import assert_same
from tests.helpers import arms, assert_agrees, problems, row, run, scenario, trace

GS = {"type": "group_sequential", "scale": "normal"}
ABOVE = {"alternative": "greater"}
BETA = {"spending": "obrien_fleming", "power": 0.9}
ONE_SIDE = {"alpha": 0.025, "sides": 1}


def looks_of_a_full_trial(**sections):
    """Those of the first replicate that no interim look stops."""
    unstopped = run(30, **sections).replicates.query("not stopped_early").replicate
    return trace(int(unstopped.iloc[0]), **sections).looks


@pytest.mark.slow
def test_reference_figures():
    assert [figure.agrees for figure in reference.beta_spending(3000, workers=1)] == [True] * 4


@pytest.mark.slow
def test_the_reference_trial_with_a_margin():
    # With so few replicates, a rare result may never come, and then has no Monte Carlo error.
    common = [figure for figure in reference.margin(150, workers=1) if figure.reference > 0.1]
    assert [figure.agrees for figure in common] == [True] * 4


@pytest.mark.parametrize(
    "design",
    [
        {"futility": BETA | {"binding": True}},
        {"boundary": "pocock", "futility": BETA | {"binding": True, "skip_looks": 1}},
        {"boundary": [None, 2.5, 2], "futility": BETA},
        {"spending": [0.01, None, 1], "futility": {"spending": [None, 0.05, 0.1]}},
        {"skip_looks": [2], "futility": {"conditional_power": [None, 0.1]}},
    ],
)
def test_a_trial_that_keeps_to_its_plan_has_the_planned_bounds(design):
    monitor = GS | {"looks": [16, 28, 40], **design}
    looks = looks_of_a_full_trial(arms=arms(0.6), analysis=ABOVE, monitor=monitor)
    alpha = {} if isinstance(design.get("boundary"), list) else {"alpha": 0.025}
    table = tc.boundaries([16, 28, 40], sides=1, **alpha, **design)
    np.testing.assert_allclose(looks.upper_bound, table.upper, atol=1e-6)
    np.testing.assert_allclose(looks.futility_bound, table.futility, atol=1e-6)


def test_bounds_follow_the_information_reached_under_the_planned_drift():
    monitor = GS | {"looks": [10, 25, 40], "futility": {"spending": "linear", "power": 0.8}}
    sections = {"arms": arms(0.6), "analysis": ABOVE, "enrollment": {"batch_every": "1 week"}}
    looks = looks_of_a_full_trial(monitor=monitor, **sections)[:2]
    drift = tc.boundaries([10, 25, 40], **ONE_SIDE, futility=monitor["futility"]).expected_z[2]
    reached, (first, second) = np.array([14, 28]) / 40, looks.futility_bound
    assert looks.information.tolist() == reached.tolist()
    assert stats.norm.cdf(first - drift * reached[0] ** 0.5) == pytest.approx(0.2 * reached[0])
    z = stats.multivariate_normal(drift * reached**0.5, [[1, 0.5**0.5], [0.5**0.5, 1]], seed=1)
    going_on_then_futile = z.cdf([looks.upper_bound[0], second], lower_limit=[first, -12])
    assert going_on_then_futile == pytest.approx(0.2 * (reached[1] - reached[0]), abs=1e-4)


@pytest.mark.parametrize("looks", [{"every": "10 days"}, {"first": 10, "every": "10 days"}])
def test_recurring_dates_fix_the_drift_as_a_list_of_them_does(looks):
    sections = {"arms": arms(0.6), "analysis": ABOVE}
    found = looks_of_a_full_trial(monitor=GS | {"looks": looks, "futility": BETA}, **sections)
    table = tc.boundaries([10, 20, 30, 40], **ONE_SIDE, futility=BETA)
    np.testing.assert_allclose(found.futility_bound, table.futility, atol=1e-6)


def test_futility_alone_looks_ahead_to_the_fixed_test():
    monitor = GS | {"looks": [16, 28], "efficacy": False, "futility": BETA}
    looks = looks_of_a_full_trial(arms=arms(0.6), analysis=ABOVE, monitor=monitor)
    table = tc.boundaries([16, 28, 40], **ONE_SIDE, skip_looks=[1, 2], futility=BETA)
    np.testing.assert_allclose(looks.futility_bound[:2], table.futility[:2], atol=1e-6)


def test_two_sides_face_benefit_if_they_can_and_else_say_so():
    monitor = GS | {"looks": [16, 28], "futility": BETA}
    facing = {"arms": arms(-0.6), "analysis": {"better": "lower"}, "monitor": monitor}
    bounds = looks_of_a_full_trial(**facing).futility_bound[:2]
    assert bounds.tolist() == pytest.approx([0.23435, -1.12279], abs=1e-4)
    note = "Beta spending counts a rejection on either side"
    assert note not in " ".join(tc.load(scenario(**facing)).notes)
    assert note in " ".join(tc.load(scenario(monitor=monitor)).notes)


@pytest.mark.slow
@pytest.mark.parametrize(
    "design",
    [
        {"spending": "pocock", "futility": {"spending": "pocock", "power": 0.6, "binding": True}},
        {"spending": [None, 0.1, 0.2], "futility": {"spending": [0.3, None, 0.4], "binding": True}},
    ],
)
def test_binding_futility_keeps_alpha_at_a_margin_under_batches_and_dates(design):
    summary = row(
        6000,
        arms=arms(-0.3),
        accrual={"process": "poisson", "max_patients": 120, "rate": "2/day"},
        enrollment={"batch_every": "1 week"},
        outcome={"delay": {"type": "exponential", "mean": "10 days"}},
        analysis=ABOVE | {"margin": -0.3},
        monitor={"type": "group_sequential", "alpha": 0.2, "looks": ["35 days", "55 days"]}
        | design,
    )
    assert_agrees(summary, "reject_at_stop", 0.2)


@pytest.mark.slow
@pytest.mark.parametrize("alternative", ["greater", "two_sided"])
@pytest.mark.parametrize(
    "design",
    [
        {"futility": BETA | {"binding": True}, "estimates": True, "overrun": "deletion"},
        {"spending": [None, 0.5, 1], "futility": {"spending": [0.05, None, 0.1]}},
        {"boundary": [None, 2.5, 2], "futility": BETA, "estimates": True, "overrun": "ignore"},
        {"efficacy": False, "futility": BETA, "overrun": "ignore"},
    ],
)
def test_the_engines_agree(design, alternative):
    source = scenario(
        arms=arms(0.7),
        accrual={"process": "poisson"},
        outcome={"delay": "8 days"},
        analysis={"alternative": alternative},
        monitor=GS | {"looks": ["22 days", 27], **design},
    )
    rows = assert_same(source, 30)
    assert rows.stopped_for_futility.any()
    assert rows.adjusted_mean.notna().all() == ("estimates" in design)


@pytest.mark.slow
def test_after_stop_gives_a_simulated_trials_estimates():
    monitor = GS | {"looks": [16, 28], "futility": BETA, "skip_looks": 1, "estimates": True}
    traced = trace(analysis={"better": "lower"}, monitor=monitor)
    last, result = traced.looks.iloc[-1], traced.result.iloc[0]
    found = {"look": len(traced.looks), "estimate": last.estimate, "se": last.se}
    answer = tc.after_stop([16, 28, 40], futility=BETA, skip_looks=1, better="lower", **found)
    assert answer.to_dict()["ending"] == "futility"
    assert answer.to_dict()["adjusted_mean"] == pytest.approx(result.adjusted_mean)


def test_a_lists_length_says_whether_the_last_look_is_final():
    sections = {"outcome": {"type": "survival", "median": "9 days"}, "analysis": ABOVE}
    for spending, events in (([1e-9, 1], 20), ([1e-9, 2e-9, 1], 40)):
        monitor = {"type": "group_sequential", "looks": [10, 20], "spending": spending}
        assert row(3, monitor=monitor, **sections)["outcomes_at_stop"] == events


def test_check_describes_the_design():
    monitor = GS | {"looks": [16, 28], "spending": [None, 0.4, 1], "futility": BETA}
    source = scenario(analysis=ABOVE, monitor=monitor | {"overrun": "deletion"})
    text = " ".join([*tc.check(source).description, *tc.load(source).notes])
    assert "spending none, 0.01, 0.025 of alpha by each look" in text
    assert "O'Brien-Fleming spending of beta, non-binding, for a power of 90%" in text
    assert "the overrun is judged by the deletion method" in text
    assert "`monitor.overrun` changes nothing" in text


@pytest.mark.parametrize(
    ("settings", "key"),
    [
        ({"futility": BETA | {"z": 1}}, "monitor.futility"),
        (
            {"futility": BETA | {"spending": {"type": "hwang_shih_decani", "gamma": 40}}},
            "monitor.futility",
        ),
        ({"futility": BETA | {"assuming": 1}}, "monitor.futility.assuming"),
        ({"futility": {"z": 1, "power": 0.9}}, "monitor.futility.power"),
        ({"futility": BETA | {"skip_looks": [20]}}, "monitor.futility.skip_looks"),
        ({"futility": BETA | {"binding": True}, "pause": True}, "monitor.futility.binding"),
        ({"futility": BETA, "efficacy": False, "skip_looks": 1}, "monitor.skip_looks"),
        ({"spending": [0.1, 1], "looks": {"every": "9 days"}}, "monitor.spending"),
        ({"lower": {"spending": [0.01, 0.1]}}, "monitor.lower.spending"),
        ({"lower": {"spending": [0.1, 0.2, 1]}}, "monitor.lower"),
    ],
)
def test_what_makes_no_sense_is_refused(settings, key):
    assert list(problems(monitor=GS | {"looks": [20]} | settings)) == [key]
