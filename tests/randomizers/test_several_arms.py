import numpy as np
import pytest
from scipy import stats

import trialconduct as tc
from tests.helpers import ROOT, arms, assert_agrees, row, scenario
from trialconduct.core.events import ArmOpened, Outcome, Randomization
from trialconduct.core.ledger import Ledger
from trialconduct.core.view import View
from trialconduct.stats.thompson import chances_of_being_highest

ARMS = {"control": {}, "a": {}, "b": {}}
EVERY = (0, 1, 2)
COVARIATES = {"covariates": {name: {"type": "bernoulli", "p": 0.5} for name in "xy"}}


def started(randomizer, **sections):
    source = scenario(arms=ARMS, population=COVARIATES, randomizer=randomizer, **sections)
    plan, ledger = tc.load(source).variants[0].plan, Ledger(3)
    ledger.baseline += [(0.0, 0.0)] * 99 + [(0.0, 1.0)]
    return plan.randomizer(plan.randomizer_settings, plan.design, iter(())), View(
        ledger, plan.design
    )


def chances(method, view, patient=0, offered=EVERY):
    given = np.array(method.assign(patient, offered, view))
    return (given / given.sum()).tolist()


def minimized(history, **settings):
    method, view = started({"type": "minimization", "factors": ["x"], **settings})
    for offered, arm in history:
        method.assign(0, offered, view)
        method.assigned(0, arm)
    return method, view


# Selukar et al.'s example: a has 3 against 2 controls, and b has 2 against 1.
WORKED = [(EVERY, 1)] * 3 + [(EVERY, 2)] * 2 + [(EVERY, 0), ((0, 1), 0)]


@pytest.mark.parametrize(
    ("settings", "history", "expected"),
    [
        ({"p": 0.7}, WORKED, [0.7, 0.15, 0.15]),
        ({"chances": "linear"}, WORKED, [1 / 2, 1 / 4, 1 / 4]),
        ({"chances": "telescoping"}, WORKED, [0.75, 0.125, 0.125]),
        # a leads by 1 and b is level: the scores are 1, 2 and 1.
        ({"chances": "telescoping"}, [(EVERY, 1)], [0.46875, 0.0625, 0.46875]),
        # a leads by 2 and b is level: the scores are 1, 3 and 2.
        ({"chances": "telescoping"}, [(EVERY, 1)] * 2, [0.75, 0.0625, 0.1875]),
    ],
)
def test_minimization_gives_chances_by_rank(settings, history, expected):
    assert chances(*minimized(history, **settings)) == pytest.approx(expected)


def test_combine_remembers_and_restart_forgets():
    for new_arm, expected in (("combine", [0.8, 0.2]), ("restart", [0.5, 0.5])):
        method, view = minimized(WORKED, new_arm=new_arm)
        method.on_arm_opened(ArmOpened(0, 2), view)
        assert chances(method, view, offered=(0, 1)) == pytest.approx(expected)


def test_a_new_combination_gets_equal_chances_and_an_arm_minds_only_its_own_factors():
    method, view = minimized(WORKED, arm_factors={"b": ["y"]})
    assert chances(method, view, 99) == pytest.approx([1 / 3] * 3)
    assert chances(method, view, 99, (0, 1)) == pytest.approx([0.8, 0.2])
    assert chances(method, view, 99, (0, 2)) == pytest.approx([0.5, 0.5])


def test_the_chance_of_being_best_by_brute_force():
    means, sds = np.array([0, 0.5, 0.4]), np.array([1, 0.05, 0.3])
    winners = np.random.default_rng(1).normal(means, sds, (400_000, 3)).argmax(axis=1)
    expected = np.bincount(winners) / 400_000
    assert chances_of_being_highest(means, sds) == pytest.approx(
        expected, abs=4 * 0.5 / 400_000**0.5
    )


def adapted(outcomes, **settings):
    method, view = started({"type": "response_adaptive", "burn_in": 2, "floor": 0, **settings})
    for arm, values in enumerate(outcomes):
        for value in values:
            method.on_randomization(Randomization(0, 0, arm), view)
            method.on_outcome(Outcome(0, 0, arm, value), view)
    return chances(method, view)


def test_response_adaptive_chances():
    # The pooled variance is 2, so the difference of 1 has a variance of 2.
    best = stats.norm.cdf(2**-0.5)
    young = [[0, 2], [1, 3], [9]]
    assert adapted(young, tempering=1) == pytest.approx(
        [2 / 3 * (1 - best), 2 / 3 * best, 1 / 3], abs=1e-6
    )
    assert adapted(young, tempering=1, better="lower")[0] == pytest.approx(2 / 3 * best, abs=1e-6)
    control, treated, _ = adapted(young)
    assert treated / control == pytest.approx((best / (1 - best)) ** 0.5, rel=1e-5)
    clear = [[0, 2], [1, 3], [90, 92]]
    assert adapted(clear, floor=0.1) == pytest.approx([0.1, 0.1, 0.8])
    assert adapted(clear, floor=0.1, control_share=0.4) == pytest.approx([0.4, 0.1, 0.5])


@pytest.mark.parametrize(
    "outcome", [{"type": "binary", "risk": 0.7}, {"type": "survival", "median": "3 days"}]
)
def test_it_leans_toward_the_better_arm_but_only_once_outcomes_are_in(outcome):
    sections = {
        "arms": arms(0.2),
        "accrual": {"max_patients": 100},
        "analysis": {"alternative": "less"},
        "randomizer": {"type": "response_adaptive", "burn_in": 5},
    }
    assert row(30, outcome=outcome, **sections)["randomized_arm"] > 65
    assert_agrees(
        row(60, outcome=outcome | {"entry_lag": "1 year"}, **sections), "randomized_arm", 50
    )


@pytest.mark.slow
def test_under_drift_its_unadjusted_estimate_is_biased():
    path, changes = ROOT / "scenarios" / "response_adaptive.yaml", {"outcome.delay": "1 week"}
    still, rising = tc.run(path, replicates=80, workers=1, set=changes).to_dict()["rows"]
    assert rising["bias"] > still["bias"] + 4 * (rising["bias_mcse"] + still["bias_mcse"])
