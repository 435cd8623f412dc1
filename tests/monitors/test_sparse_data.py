"""Looks at which one arm has all the events."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

import trialconduct as tc
from tests.helpers import arms, assert_agrees, row, run, scenario, trace

POCOCK = {"type": "group_sequential", "spending": "pocock"}
FIRST_BOUND = stats.norm.isf(0.025 * math.log(1 + (math.e - 1) / 2))
LESS = {"alternative": "less"}


def vaccine(effect, **more):
    return {
        "arms": arms(effect, **more),
        "accrual": {"rate": "100/week", "max_patients": 3000},
        "outcome": {"type": "binary", "risk": 0.02},
        "analysis": LESS,
        "monitor": POCOCK | {"looks": [1500]},
    }


def chance_of_stopping(odds_ratio, each=750):
    """Over every table: Wald's test, or with an empty cell the exact chance of one."""
    odds = odds_ratio * 0.02 / 0.98
    total = 0.0
    for control, treated in itertools.product(range(1, 50), range(30)):
        if treated:
            cells = np.array([treated, each - treated, control, each - control])
            z = np.log(cells) @ [1, -1, -1, 1] / math.sqrt((1 / cells).sum())
        else:
            z = stats.norm.ppf(0.5**control)
        if z <= -FIRST_BOUND:
            total += stats.binom.pmf([control, treated], each, [0.02, odds / (1 + odds)]).prod()
    return total


@pytest.mark.parametrize("odds_ratio", [0.3, 0.1, 0.01])
def test_the_better_a_vaccine_the_sooner_its_trial_stops(odds_ratio):
    summary = row(1500, **vaccine(odds_ratio))
    assert_agrees(summary, "look_1_efficacy", chance_of_stopping(odds_ratio))


def test_no_events_on_one_arm_stop_a_survival_trial_by_the_log_rank_test():
    sections = {
        "arms": arms(1e-6),
        "accrual": {"rate": "200/month", "max_patients": 1000},
        "outcome": {"type": "survival", "median": "20 years", "max_events": 40},
        "analysis": LESS,
        "monitor": POCOCK | {"looks": [20]},
    }
    assert row(50, **sections)["stopped_for_efficacy"] == 1
    assert trace(**sections).looks.z[0] == pytest.approx(-math.sqrt(20), rel=0.02)


@pytest.mark.parametrize("kind", ["sgpv", "posterior"])
def test_an_empty_cell_raises_an_alert(kind):
    monitor = {"type": kind, "trivial": 0.9, "meaningful": 0.5, "looks": [1500]}
    assert row(200, **vaccine(1e-6) | {"monitor": monitor})["stopped_early"] > 0.9


def test_a_risk_difference_keeps_its_estimate_when_a_cell_is_empty():
    outcome = {"type": "binary", "risk": 0.1, "scale": "risk_difference"}
    summary = row(20_000, arms=arms(-0.08), accrual={"max_patients": 200}, outcome=outcome)
    assert summary["no_estimate"] == 0
    assert_agrees(summary, "bias", 0)


RARE = {"type": "binary", "risk": 0.01}
FEW_EVENTS = {"type": "survival", "median": "20 years", "max_events": 25}


def null_trial(outcome, looks, weight):
    return {
        "arms": arms(1, weight=weight),
        "accrual": {"rate": "50/week", "max_patients": 1000},
        "outcome": outcome,
        "analysis": LESS,
        "monitor": looks and POCOCK | {"looks": looks},
    }


@pytest.mark.slow
@pytest.mark.parametrize(
    "design",
    [
        (RARE, [200, 400, 600, 800], 1),
        (RARE, [200, 400, 600, 800], 2),
        (FEW_EVENTS, [5, 10, 15], 1),
    ],
)
def test_the_type_i_error_keeps_its_level_with_a_handful_of_events(design):
    summary = row(20_000, **null_trial(*design))
    assert summary["reject"] < 0.025 + 3 * summary["reject_mcse"]


@pytest.mark.slow
def test_with_unequal_arms_an_empty_cell_spends_no_more_than_its_look_may():
    summary = row(20_000, **null_trial(FEW_EVENTS, [5], weight=2))
    assert_agrees(summary, "look_1_efficacy", (1 / 3) ** 5)
    assert summary["look_1_efficacy"] < 0.025 * math.log(1 + (math.e - 1) / 5)


def test_unequal_arms_and_few_events_draw_a_note_with_the_log_rank_tests_real_size():
    size, sections = stats.binom.cdf(12, 25, 2 / 3), null_trial(FEW_EVENTS, None, weight=2)
    (note,) = tc.load(scenario(**sections)).notes
    assert f"about {size:.1%} of trials" in note
    assert_agrees(row(5000, **sections), "reject", size)


def test_five_events_on_one_arm_are_not_enough_though_their_z_passes_the_bound():
    monitor = POCOCK | {"looks": [5], "planned_outcomes": 10}
    outcome = {"type": "survival", "median": "20 years", "max_events": 10}
    sections = {"accrual": {"rate": "100/day", "max_patients": 400}, "outcome": outcome}
    assert math.sqrt(5) > FIRST_BOUND > stats.norm.isf(0.5**5)
    rows = run(20, arms=arms(1e-6), analysis=LESS, monitor=monitor, **sections).replicates
    assert not rows.stopped_early.any()
    assert rows.reject.all()
