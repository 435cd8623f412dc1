"""An arm's own dropout and sd."""

import re

import numpy as np
import pytest

import trialconduct as tc
from tests.helpers import arms, assert_agrees, problems, row, scenario, trace

SURVIVAL = {"type": "survival", "median": "30 days"}
HALF = {"share": 0.5, "by": "30 days"}
DRIFT = {"drift": {"type": "step", "at": "9 days", "change": 1}}


@pytest.mark.parametrize("calendar", [{}, DRIFT])
@pytest.mark.parametrize("arm", ["control", "treated"])
@pytest.mark.parametrize(
    ("outcome", "own"),
    [
        ({"mean": 5, "noise": "skewed"}, {"sd": 3}),
        ({"dropout": 0.5}, {"dropout": 0}),
        ({"type": "binary", "risk": 0.4}, {"dropout": 0.5}),
        (SURVIVAL, {"dropout": HALF}),
        (SURVIVAL | {"dropout": HALF}, {"dropout": 0}),
    ],
)
def test_an_arms_patients_fare_as_if_the_setting_were_the_outcomes(outcome, own, arm, calendar):
    outcome, both = outcome | calendar, arms(0.5)
    usual, everyone = (trace(arms=both, outcome=each).patients for each in (outcome, outcome | own))
    mixed = trace(arms=both | {arm: both[arm] | own}, outcome=outcome).patients
    assert not mixed.outcome.equals(usual.outcome)
    assert mixed.outcome.equals(everyone.outcome.where(mixed.arm == arm, usual.outcome))


def test_outcomes_by_arm_are_those_that_dropout_leaves():
    both = {"control": {"dropout": 0.1}, "treated": {"effect": 3, "dropout": 0.5}}
    found = row(500, arms=both, outcome={"type": "binary", "risk": 0.25})
    expected = {"outcomes_control": 18, "outcomes_arm": 10, "events_control": 4.5, "events_arm": 5}
    for measure, count in expected.items():
        assert_agrees(found, measure, count)


def test_a_monitor_plans_for_the_outcomes_that_both_arms_give():
    source = scenario(
        arms=arms(weight=3, dropout=0.4),
        monitor={"type": "group_sequential", "looks": [10], "last_look": "interim"},
    )
    assert tc.load(source).usual.plan.monitors[0].expectations[1].end == 10 + 30 * 0.6


@pytest.mark.parametrize(("sd", "how"), [(0.5, "often"), (1.5, "rarely")])
def test_the_note_on_unequal_sds_gives_the_real_type_one_error(sd, how):
    sections = {"arms": arms(weight=3, sd=sd), "accrual": {"max_patients": 240}}
    sections["analysis"] = {"alternative": "greater"}
    (note,) = tc.load(scenario(**sections)).notes
    assert f"rejects too {how}" in note
    assert_agrees(row(3000, **sections), "reject", float(re.search(r"([\d.]+)%", note)[1]) / 100)


def test_equal_arms_need_no_note_unless_dropout_makes_them_unequal():
    assert not tc.load(scenario(arms=arms(sd=2))).notes
    assert "too often" in tc.load(scenario(arms=arms(sd=2, dropout=0.4))).notes[0]


def test_a_setting_that_every_arm_replaces_draws_a_note():
    both = {"control": {"sd": 2}, "treated": {"sd": 2}}
    assert (
        "`outcome.sd` changes nothing" in tc.load(scenario(arms=both, outcome={"sd": 3})).notes[0]
    )


def test_a_look_by_interval_width_goes_by_the_pooled_sd():
    def first_look(**sections):
        looks = {"first": {"interval_width": 1}, "every": 5}
        monitor = {"type": "sgpv", "trivial": [-0.1, 0.1], "meaningful": [-1, 1], "looks": looks}
        source = scenario(accrual={"max_patients": 900}, monitor=monitor, **sections)
        return tc.load(source).usual.plan.monitors[0].schedule.listed[0].outcomes

    assert first_look(arms=arms(sd=3)) == first_look(outcome={"sd": float(np.sqrt(5))})


@pytest.mark.parametrize(
    ("own", "sections", "words"),
    [
        ({"sd": 2}, {"outcome": SURVIVAL}, "has no `sd`"),
        ({"dropout": 0.1}, {"outcome": SURVIVAL}, "{share: 0.1, by: 12 months}"),
        ({"dropout": HALF}, {}, "write 0.5"),
        ({"dropout": 20}, {}, "20%"),
        ({"sd": 2}, {"arms": {"treated": {"sd": 2}}, "analysis": {"against": 0}}, "`outcome.sd`"),
    ],
)
def test_what_is_refused(own, sections, words):
    assert words in problems(**{"arms": arms(**own)} | sections)[f"arms.treated.{next(iter(own))}"]
