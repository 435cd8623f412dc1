"""A monitor that follows precedent says what a trial's own monitor says."""

import math

import numpy as np
import pytest

import trialconduct as tc
from tests.helpers import scenario
from trialconduct.core.estimate import UNINFORMATIVE, Estimate, FullEstimate
from trialconduct.core.events import Look
from trialconduct.monitors.group_sequential import GroupSequential
from trialconduct.monitors.precedents import trial_monitors

ONE_SIDE = {"analysis": {"alternative": "less"}}
BINARY = {"outcome": {"type": "binary", "sd": None, "risk": 0.3}, "analysis": {"test": "model"}}
CASES = {
    "two sides": ({}, {}),
    "wedge": ({"futility": {"z": 0.6}}, {}),
    "conditional power": ({"futility": {"conditional_power": 0.2}}, ONE_SIDE),
    "assumed effect": ({"futility": {"conditional_power": 0.3, "assuming": -0.5}}, ONE_SIDE),
    "deletion": ({"overrun": "deletion", "futility": {"z": 0, "binding": True}}, ONE_SIDE),
    "futility alone": ({"efficacy": False, "futility": {"z": 0}}, ONE_SIDE),
    "listed": ({"boundary": [3, 2.5, 2]}, {}),
    "empty cells": ({"spending": "pocock"}, BINARY),
}


def some_look(rng, day, outcomes, last, stage):
    """In a few circumstances, so that they recur. Some z values are exactly at a bound."""
    z = rng.choice([rng.normal(0, 1.8), rng.integers(-6, 7) / 2], p=[0.8, 0.2]).item()
    se = rng.uniform(0.2, 0.4)
    kinds = [
        Estimate(z * se, se, math.nan, math.nan, outcomes - 2.0),
        Estimate(z * se, se, math.nan, math.nan, score=z),
        FullEstimate.of(Estimate(z * se, se, math.nan, math.nan), information=1 / se**2),
        UNINFORMATIVE._replace(score=z),
        UNINFORMATIVE,
    ]
    estimate = kinds[rng.choice(5, p=[0.6, 0.2, 0.05, 0.1, 0.05])]
    return Look(day + rng.random(), 1, outcomes, estimate, stage > 0, last, stage)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_precedent_gives_each_trial_its_own_monitors_answers(case):
    settings, sections = CASES[case]
    monitor = {"type": "group_sequential", "looks": [20, 40]} | settings
    source = scenario(accrual={"max_patients": 60}, monitor=monitor, **sections)
    plan, rng = tc.load(source).variants[0].plan, np.random.default_rng(0)
    given = plan.monitors[0].settings, plan.design, plan.monitors[0].expectations[1]
    for shared in trial_monitors(*given, trials=400):
        own, stopping = GroupSequential(*given), None
        for stage in range(1, rng.choice([2, 3, 4], p=[0.1, 0.3, 0.6])):
            outcomes = 20 * stage - int(rng.random() < 0.1)
            look = some_look(rng, 10 * stage, outcomes, stage == 3, stage)
            stop = own.judge(look)
            assert shared.judge(look) == stop
            if stop:
                stopping = look
                break
        final = some_look(rng, 50, outcomes + 5 * int(rng.random() < 0.5), True, 0)
        np.testing.assert_equal(shared.conclude(stopping, final), own.conclude(stopping, final))
