"""A `follow_up` monitor comes to the same fits, verdicts and measures on both engines."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import trialconduct as tc
from tests.fast.test_equality import assert_same
from tests.helpers import ROOT, arms, scenario, valid
from tests.strategies import compilable, with_operations

pytestmark = pytest.mark.slow

CURABLE = {"type": "survival", "median": "20 days", "cure_fraction": 0.3}
MONITOR = {"type": "follow_up", "looks": {"first": "2 months", "every": "1 month"}}
OPTIONS = [{}, {"by_arm": True}, {"model": "weibull"}, {"families": ["exponential"]}]
BY_SEX = {"by": "sex", "levels": {0: 0.5, 1: 1.2}}


@st.composite
def assessed(draw):
    """A generated survival trial, with this monitor in place of its own, at the same looks."""
    source = draw(compilable().filter(lambda each: each["outcome"]["type"] == "survival"))
    given = source["monitor"] or {"looks": {"every": "3 weeks"}}
    kept = {key: given[key] for key in ("looks", "decision_delay") if key in given}
    monitor = {"type": "follow_up", **kept, **draw(st.sampled_from(OPTIONS))}
    source["accrual"]["max_patients"] = min(source["accrual"]["max_patients"], 70)
    source["outcome"]["hazard_of"] = draw(st.sampled_from(["everyone", "uncured"]))
    return {"max_duration": "6 months"} | source | {"monitor": monitor}


@given(assessed() | with_operations(assessed()))
def test_generated_scenarios(source):
    assert_same(valid(source), 3)


def test_the_bundled_scenario():
    trials = assert_same(ROOT / "scenarios/follow_up.yaml", 6)
    assert set(trials.sufficient) == {False, True}


def trial(patients=150, **sections):
    usual = {"arms": arms(0.7), "outcome": CURABLE, "monitor": MONITOR, "max_duration": "1 year"}
    return scenario(accrual={"max_patients": patients, "rate": "3/day"}, **usual | sections)


CASES = {
    "more patients than are first laid out": trial(700),
    "a stop while patients still enroll": trial(
        "unlimited", monitor=MONITOR | {"decision_delay": "3 weeks"}
    ),
    "an effect by subgroup and over time, with drift": trial(
        arms=arms([{"from": 0, "effect": 1}, {"from": "9 days", "effect": BY_SEX}]),
        population={"covariates": {"sex": {"type": "bernoulli", "p": 0.4}}},
        outcome=CURABLE
        | {"coefficients": {"sex": 0.4}, "drift": {"type": "step", "at": "20 days", "change": 0.3}},
        monitor=MONITOR | {"by_arm": True},
    ),
    "an effect that each trial draws": trial(arms=arms({"type": "uniform", "min": 0.4, "max": 1})),
    "the generalized gamma": trial(monitor=MONITOR | {"model": "generalized_gamma"}),
    "no look with an event": trial(monitor=MONITOR | {"looks": ["1 hour"]}),
}


@pytest.mark.parametrize("case", CASES)
def test_what_is_rarely_generated(case):
    assert_same(CASES[case], 5)


def test_a_platform_is_left_to_the_event_engine():
    with pytest.raises(tc.InputError, match="follow_up has no compiled form in a platform"):
        tc.run(trial(arms=arms(0.7) | {"third": {}}), engine="compiled")


def test_real_outcomes_which_have_no_truth(tmp_path):
    days = np.random.default_rng(1).exponential(20, 120)
    failed = np.arange(120) % 3 > 0
    table = pd.DataFrame({"days": np.where(failed, days, 300), "failed": failed.astype(int)})
    table.to_csv(tmp_path / "p.csv", index=False)
    outcome = {"type": "survival", "column": "days", "event_column": "failed", "unit": "days"}
    trials = assert_same(trial(population={"file": tmp_path / "p.csv"}, outcome=outcome), 5)
    assert trials.cure_fraction_all.notna().all()
