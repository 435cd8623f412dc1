"""What must hold in every trial, over generated scenarios."""

import gc
import math
import types
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import trialconduct as tc
from tests.strategies import scenarios

PHASES = {
    "site_opened": 0,
    "hold_started": 0,
    "hold_ended": 0,
    "arrival": 1,
    "screen_failure": 2,
    "batch": 3,
    "randomization": 3,
    "recurrence": 4,
    "outcome": 4,
    "dropout": 4,
    "look": 5,
    "stop_decided": 5,
    "final_analysis": 7,
}


def events_of(traced):
    return traced.events.to_dict("records")


@pytest.mark.slow
@given(scenarios())
def test_time_never_runs_back_and_each_instant_keeps_its_order(scenario):
    events = events_of(tc.trace(scenario))
    days = [event["day"] for event in events]
    assert days == sorted(days)
    moments = [(e["day"], PHASES[e["event"]]) for e in events if e["event"] in PHASES]
    if not scenario["monitor"]["pause"]:  # a pause that ends at once holds a second look
        assert moments == sorted(moments)
    assert events[-1]["event"] == "final_analysis"


@pytest.mark.slow
@given(scenarios())
def test_each_arrival_is_accounted_for_exactly_once(scenario):
    traced = tc.trace(scenario)
    events, result = events_of(traced), traced.result.iloc[0]

    def patients(*kinds):
        return Counter(event["patient"] for event in events if event["event"] in kinds)

    assert patients("arrival") == patients("screen_failure", "turned_away", "randomization")
    assert set(patients("arrival").values()) <= {1}
    assert patients("outcome", "dropout") <= patients("randomization")
    is_followed = scenario["monitor"]["after_stop"] == "follow" and not result.timed_out
    if is_followed and scenario["outcome"]["type"] != "survival":
        assert patients("outcome", "dropout") == patients("randomization")
    assert result.arrived == result.screen_failed + result.turned_away + result.randomized_total
    assert result.randomized_total == len(traced.patients) <= scenario["accrual"]["max_patients"]
    assert result.outcomes_at_stop + result.overrun == len(patients("outcome"))
    assert result.outcomes_arm + result.outcomes_control == len(patients("outcome"))
    if len(by_subgroup := result.filter(regex="^subgroup_.*_outcomes")):
        assert by_subgroup.sum() == len(patients("outcome"))
        assert result.filter(regex="^subgroup_.*_patients").sum() == result.randomized_total


@pytest.mark.slow
@given(scenarios())
def test_nobody_is_randomized_after_a_stop_takes_effect_and_nobody_arrives_in_a_hold(scenario):
    traced, is_paused = tc.trace(scenario), False
    for event in events_of(traced):
        if event["event"] == "stop_decided":
            assert (traced.patients.randomized_day <= event["effective_day"]).all()
            assert (traced.looks.day <= event["day"]).all()
        if event["event"] in ("arm_paused", "arm_resumed"):
            is_paused = event["event"] == "arm_paused"
        assert not (is_paused and event["event"] == "randomization")
        if event["event"] == "arrival" and scenario["accrual"]["holds"]:
            assert not 7 <= event["day"] < 14


@given(scenarios())
def test_a_look_sees_exactly_the_outcomes_up_to_its_instant(scenario):
    traced = tc.trace(scenario)
    for look in traced.looks.itertuples():
        assert look.outcomes == (traced.patients.outcome_day <= look.day).sum()
    assert traced.looks.day.is_unique or scenario["monitor"]["pause"]


@pytest.mark.slow
@given(scenarios(instant=True))
def test_with_no_delay_and_no_batches_nothing_reverses(scenario):
    rows = tc.run(scenario, replicates=8, workers=1).replicates
    assert not (rows.reversal_lost | rows.reversal_gained | rows.inconclusive_after_stop).any()
    assert (rows.overrun == 0).all()


@pytest.mark.slow
@given(scenarios(), st.integers(1, 7))
def test_a_trace_is_that_replicate_of_the_run(scenario, replicate):
    rows = tc.run(scenario, replicates=7, workers=1).replicates
    expected = rows[rows.replicate == replicate].reset_index(drop=True)
    traced = tc.trace(scenario, replicate=replicate).result
    pd.testing.assert_frame_equal(traced, expected[traced.columns], check_exact=True)


@pytest.mark.slow
@settings(max_examples=3)
@given(scenarios())
def test_one_worker_and_two_give_identical_results(scenario):
    scenario |= {"what_if": {"outcome.entry_lag": [0, "10 days"]}, "replicates": 40}
    one, two = (tc.run(scenario, workers=workers) for workers in (1, 2))
    pd.testing.assert_frame_equal(one.replicates, two.replicates, check_exact=True)
    assert one.to_dict() == two.to_dict()


def reachable_numbers(*roots):
    """Every float that any chain of attributes leads to, private ones included.

    Functions are not entered, and the ledger reads the clock through one.
    """
    seen, numbers, stack = set(), set(), list(roots)
    while stack:
        thing = stack.pop()
        if id(thing) in seen or isinstance(thing, type | types.ModuleType | types.FunctionType):
            continue
        seen.add(id(thing))
        if isinstance(thing, float):
            numbers.add(thing)
        elif isinstance(thing, np.ndarray):
            numbers.update(thing.ravel().tolist())
        else:
            stack += gc.get_referents(thing)
    return numbers


@pytest.mark.slow
@settings(max_examples=25)
@given(scenarios())
def test_no_randomizer_or_monitor_can_reach_a_value_before_it_is_known(scenario):
    sightings = []

    def spy(method, view):
        sightings.append((view.day, reachable_numbers(method, view)))
        with pytest.raises(tc.NotKnownError):
            view.baseline(10**6)
        with pytest.raises(tc.NotKnownError):
            view.estimate(1, day=view.day + 1)
        with pytest.raises(tc.NotKnownError):
            view.estimate(1, outcomes=len(view.outcomes(0) + view.outcomes(1)) + 1)

    class SpyingRandomizer(tc.Randomizer):
        name = "spy"

        def assign(self, patient, arms, view):
            spy(self, view)
            return [1, 1]

    class SpyingMonitor(tc.Monitor):
        name = "spy"

        def decide(self, look, view):
            spy(self, view)

    scenario["arms"]["treated"]["effect"] = effect = 0.123456
    if scenario["outcome"]["type"] != "survival":  # a 0 or a 1 could not be told from any other
        delay = scenario["outcome"].get("delay", "10 days")
        scenario["outcome"] = {"type": "continuous", "delay": delay}
        for arm in scenario["arms"].values():
            arm.pop("dropout", None)  # a count's has a time
    scenario["randomizer"] = {"type": "spy"}
    scenario["monitor"] = {"type": "spy", "looks": scenario["monitor"]["looks"]}
    patients = tc.trace(scenario, plugins=[SpyingRandomizer, SpyingMonitor]).patients
    assert len(sightings) >= len(patients)
    for day, numbers in sightings:
        assert not numbers & {effect, math.log(effect)}
        assert not numbers & set(patients.outcome[patients.outcome_day > day])
        assert not numbers & set(patients.age[patients.arrived_day > day])
        # The search does find what is known, so it would find a leak.
        assert numbers >= set(patients.outcome[patients.outcome_day < day])
