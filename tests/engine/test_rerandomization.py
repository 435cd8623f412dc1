from itertools import product

import numpy as np
import pandas as pd
import pytest

import trialconduct as tc
from tests.helpers import SGPV, arms, assert_agrees, problems, row, scenario, trace
from tests.strategies import FACTORS, POPULATION
from trialconduct.stats.randomization_test import differences_in_means, interval, p_value

TEST = {"test": "randomization"}
FIXED = POPULATION | {"fixed": True}


def test_the_p_value_is_that_of_all_the_sequences_the_randomizer_could_give():
    traced = trace(
        arms=arms(0.7),
        accrual={"max_patients": 16},
        randomizer={"type": "blocks", "size": 2},
        analysis=TEST | {"reruns": 4000},
    )
    patients = traced.patients.sort_values(["arm"], kind="stable").outcome.to_numpy()
    within = patients[8:] - patients[:8]
    exact = np.mean(
        [abs(within @ signs) >= abs(within.sum()) - 1e-9 for signs in product([1, -1], repeat=8)]
    )
    assert traced.result.p_value[0] == pytest.approx(
        exact, abs=4 * np.sqrt(exact / 4000) + 1 / 4000
    )


@pytest.mark.parametrize("seed", range(5))
def test_the_interval_is_every_constant_effect_that_is_not_rejected(seed):
    generator = np.random.default_rng(seed)
    sequences, y = generator.random((200, 12)) < 0.5, generator.normal(size=12)
    values = np.column_stack([y, sequences[0]])
    statistics = differences_in_means(sequences, values - values.mean(axis=0))
    lower, upper = interval(statistics[0], statistics[1:], 0.9)
    for effect, inside in (
        (lower - 1e-6, 0),
        (lower + 1e-6, 1),
        (upper - 1e-6, 1),
        (upper + 1e-6, 0),
    ):
        shifted = statistics @ [1, -effect]
        assert (p_value(shifted[0], shifted[1:]) > 0.1) == inside


@pytest.mark.slow
@pytest.mark.parametrize(
    ("randomizer", "outcome"),
    [
        ({"type": "minimization", "factors": FACTORS}, {"noise": "skewed", "dropout": 0.2}),
        ({"type": "matching", "covariates": "age", "rematch": True}, {}),
        ({"type": "pairwise", "covariates": "age"}, {"type": "survival", "median": "900 years"}),
    ],
)
def test_it_keeps_its_size_where_the_model_is_far_too_cautious(randomizer, outcome):
    summary = row(
        500,
        population=FIXED,
        accrual={"max_patients": 30},
        enrollment={"batch_size": 6},
        outcome={"coefficients": {"age": 0.2}} | outcome,
        randomizer=randomizer,
        analysis=TEST | {"level": 0.8, "reruns": 199},
    )
    assert_agrees(summary, "reject", 0.2)


def test_a_shared_pool_gives_what_a_replicate_would_find_alone():
    late = {"age": POPULATION["covariates"]["age"] | {"available_after": "4 days"}}
    source = scenario(
        population={"covariates": late, "fixed": True},
        randomizer={"type": "atkinson", "covariates": "age"},
        monitor=SGPV | {"looks": {"every": 10}, "meaningful": [-1, 1]},
        analysis=TEST | {"reruns": 39},
    )
    rows = tc.run(source, replicates=6, workers=1).replicates
    assert rows.randomized_total.nunique() > 1
    alone = pd.concat([tc.trace(source, replicate=k).result for k in range(1, 7)])
    assert alone.interval_width.tolist() == rows.interval_width.tolist()
    assert "no longer exact" in tc.load(source).notes[0]


@pytest.mark.slow
def test_the_gain_in_effective_size_is_that_of_the_variance_removed():
    source = scenario(
        population={"covariates": {"x": {"type": "normal"}}},
        accrual={"max_patients": 400},
        outcome={"coefficients": {"x": 1}},
        what_if={"analysis.adjust_for": {"nothing": [], "x": ["x"]}},
        reference={"analysis.adjust_for": "nothing"},
    )
    itself, adjusted = tc.run(source, replicates=60, workers=1).to_dict()["rows"]
    assert itself["effective_size_gain"] == 0
    assert_agrees(adjusted, "effective_size_gain", 400)


@pytest.mark.parametrize(
    "sections",
    [
        {"randomizer": "response_adaptive"},
        {"arms": arms() | {"third": {}}},
        {"monitor": {"type": "group_sequential", "looks": [20]}},
    ],
)
def test_it_is_refused_where_it_would_not_hold(sections):
    assert list(problems(analysis=TEST, **sections)) == ["analysis.test"]


def test_a_plugin_that_looks_at_outcomes_cannot_be_rerun():
    class Winner(tc.Randomizer):
        name = "winner"

        def assign(self, patient, arms, view):
            return [1, 1 + len(view.outcomes(1))]

    with pytest.raises(tc.ReplicateError, match="looks at outcomes"):
        row(1, [Winner], randomizer="winner", analysis=TEST)
