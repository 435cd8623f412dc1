import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial.distance import pdist, squareform

import trialconduct as tc
from benchmarks.references import matching as reference
from tests.helpers import StopAtFirstLook, arms, problems, scenario, trace
from tests.strategies import POPULATION
from trialconduct.stats.matching import best_pairs

MATCHING = {"type": "matching", "covariates": ["age", "sex", "stage"]}


def test_the_published_orderings_with_two_covariates():
    *orderings, _ = reference.two_covariates(10, workers=1)
    assert [figure.agrees for figure in orderings] == [True] * 7


@st.composite
def matched(draw):
    covariates = {**POPULATION["covariates"], "same": {"type": "bernoulli", "p": 1}}
    covariates["age"] = covariates["age"] | {
        "available_after": draw(st.sampled_from([0, "9 days"]))
    }
    randomizer = {
        "type": "matching",
        "covariates": draw(st.lists(st.sampled_from(list(covariates)), min_size=1, unique=True)),
        "threshold": draw(st.sampled_from(["dynamic", "dynamic", 0.2, "none"])),
        "reference": draw(st.sampled_from(["empirical", "f"])),
        "rematch": draw(st.booleans()),
        "max_imbalance": draw(st.sampled_from([None, 1, 4])),
    }
    return scenario(
        seed=draw(st.integers(0, 999)),
        population={"covariates": covariates},
        accrual={"process": "poisson", "max_patients": draw(st.integers(1, 60))},
        enrollment=draw(st.sampled_from([{}, {"batch_every": "1 week"}, {"batch_size": 25}])),
        randomizer=randomizer,
    )


@pytest.mark.slow
@settings(max_examples=100)
@given(matched())
def test_no_arm_changes_pairs_are_opposite_and_a_dynamic_trial_ends_even(source):
    traced = tc.trace(source)
    patients = traced.patients
    assert traced.events.query("event == 'randomization'").arm.tolist() == patients.arm.tolist()
    assert {tuple(sorted(pair)) for _, pair in patients.groupby("pair").arm} <= {
        ("control", "treated")
    }
    assert patients.pair.isna().sum() == patients.reservoir.iloc[-1]
    if source["randomizer"]["threshold"] == "dynamic":
        assert traced.result.imbalance_final[0] == patients.pair.isna().sum() == len(patients) % 2


@pytest.mark.slow
@pytest.mark.parametrize("extra", [{}, {"rematch": True, "max_imbalance": 1}])
def test_every_patient_of_a_fixed_cohort_has_an_even_chance(extra):
    sections = {"accrual": {"max_patients": 15}, "enrollment": {"batch_size": 3}}
    loaded = tc.load(
        scenario(population=POPULATION | {"fixed": True}, randomizer=MATCHING | extra, **sections)
    )
    traces = [tc.trace(loaded, replicate=k).patients for k in range(1, 201)]
    assert traces[0].age.equals(traces[1].age)
    for treated in sum(patients.arm == "treated" for patients in traces):
        assert stats.binomtest(treated, 200).pvalue > 1e-3 / 15


def test_one_batch_of_everybody_has_the_least_total_distance():
    randomizer = {"type": "matching", "covariates": ["age", "sex"], "threshold": "none"}
    traced = trace(population=POPULATION, enrollment={"batch_size": 40}, randomizer=randomizer)
    flat = pdist(traced.patients[["age", "sex"]], "mahalanobis")
    distances = squareform(flat)
    least = distances[np.arange(40), best_pairs(distances)]
    assert traced.patients.pair_distance.tolist() == pytest.approx(least)
    assert traced.result.pair_distance[0] == pytest.approx(least.sum() / 2)
    assert traced.result.pair_distance_random[0] == pytest.approx(20 * flat.mean())


def from_values(tmp_path, values, enrollment=None, **settings):
    (tmp_path / "p.csv").write_text("x\n" + "\n".join(map(str, values)))
    return tc.trace(
        scenario(
            population={"file": tmp_path / "p.csv", "sampling": "in_order"},
            accrual={"max_patients": len(values)},
            enrollment=enrollment or {},
            randomizer={"type": "matching", "covariates": "x", **settings},
        )
    )


def test_matching_keeps_a_pair_and_rematching_trades_it_for_a_better_one(tmp_path):
    values = [0, 100, 200, 3, 1]
    kept, traded = (from_values(tmp_path, values, threshold=0.05, rematch=r) for r in (False, True))
    assert kept.patients.pair.fillna(0).tolist()[:4] == [1, 0, 0, 1]
    assert traded.patients.pair[0] == traded.patients.pair[4]
    assert traded.result.rematches[0] == 1
    assert kept.patients.reservoir.tolist()[:4] == [1, 2, 3, 2]


def test_the_cap_holds_the_opening_coins_within_each_batch_and_the_trial():
    population = {"covariates": {f"x{k}": {"type": "normal"} for k in range(40)}}
    randomizer = {
        "type": "matching",
        "covariates": list(population["covariates"]),
        "threshold": 0.2,
    }
    for replicate in range(1, 6):
        patients = trace(
            replicate,
            population=population,
            enrollment={"batch_size": 5},
            randomizer=randomizer | {"max_imbalance": 1},
        ).patients
        leads = (2 * (patients.arm == "treated") - 1).groupby(patients.randomized_day).sum()
        assert leads.abs().max() == leads.cumsum().abs().max() == 1


def test_an_early_stop_leaves_the_reservoir_unmatched_and_analyzes_everyone():
    monitor = {"type": "stop_at_once", "looks": [12]}
    result = trace(
        plugins=[StopAtFirstLook], population=POPULATION, randomizer=MATCHING, monitor=monitor
    ).result
    assert result.reservoir_100[0] > 0
    assert result.outcomes_at_stop[0] == result.randomized_total[0] == 12


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ({"arms": arms(max_patients=9)}, "half randomized"),
        ({"arms": arms(weight=2)}, "equal weight"),
        ({"arms": arms() | {"third": {}}}, "two arms"),
        ({"accrual": {"max_patients": None}, "max_duration": "1 year"}, "still to come"),
    ],
)
def test_what_matching_cannot_do_is_refused(sections, words):
    (found,) = problems(population=POPULATION, randomizer=MATCHING, **sections).values()
    assert words in found


@pytest.mark.parametrize("cap", [None, 99])
def test_a_file_that_runs_out_is_the_maximum_for_the_dynamic_threshold(tmp_path, cap):
    (tmp_path / "p.csv").write_text("x\n" + "\n".join(str(k**3 % 101) for k in range(30)))
    population = {"file": tmp_path / "p.csv", "sampling": "in_order"}
    randomizer = {"type": "matching", "covariates": "x"}
    traced = trace(population=population, accrual={"max_patients": cap}, randomizer=randomizer)
    assert traced.result.reservoir_100[0] == 0
