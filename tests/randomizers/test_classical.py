from collections import Counter
from math import comb

import numpy as np
import pytest
from scipy import stats

from tests.helpers import arms, assert_agrees, problems, row, trace
from tests.strategies import POPULATION


def treated(patients):
    return (patients.arm == "treated").to_numpy()


def test_complete_randomization_is_binomial_by_the_weights():
    summary = row(500, arms=arms(weight=3), randomizer="complete")
    assert_agrees(summary, "randomized_arm", 30)
    assert summary["left_to_chance"] == 1


def test_every_order_of_a_block_is_equally_likely():
    patients = trace(accrual={"max_patients": 4800}, randomizer={"type": "blocks"}).patients
    orders = Counter(map(tuple, treated(patients).reshape(-1, 4)))
    assert {sum(order) for order in orders} == {2}
    assert len(orders) == 6
    assert stats.chisquare(list(orders.values()))[1] > 1e-3


@pytest.mark.parametrize(("weight", "size", "each"), [(2, 6, 4), (1.5, 10, 6)])
def test_the_default_block_is_twice_the_whole_weights(weight, size, each):
    patients = trace(arms=arms(weight=weight), accrual={"max_patients": 300}).patients
    assert set(treated(patients).reshape(-1, size).sum(axis=1)) == {each}
    assert len(set(treated(patients).reshape(-1, size // 2).sum(axis=1))) > 1


@pytest.mark.parametrize("half", [1, 2, 4])
def test_blocks_are_as_predictable_as_blackwell_and_hodges_found(half):
    summary = row(300, randomizer={"type": "blocks", "size": 2 * half})
    right = half - 0.5 + 2 ** (2 * half - 1) / comb(2 * half, half)
    assert_agrees(summary, "guess_rate", right / (2 * half))
    assert_agrees(summary, "left_to_chance", 1 - 1 / (half + 1))


def test_random_sizes_are_equally_likely():
    # A block of 2 forces one assignment, and a block of 6 forces 1.5 on average.
    randomizer = {"type": "blocks", "size": [2, 6]}
    summary = row(20, accrual={"max_patients": 2000}, randomizer=randomizer)
    assert_agrees(summary, "left_to_chance", 1 - 2.5 / 8)
    assert summary["imbalance_max"] == 3


def test_strata_are_balanced_each_by_itself():
    strata = ["sex", "stage", {"covariate": "age", "cuts": [55, 65]}]
    patients = trace(
        population=POPULATION,
        accrual={"max_patients": 500},
        randomizer={"type": "blocks", "size": 2, "strata": strata},
    ).patients
    groups = patients.groupby(["sex", "stage", np.digitize(patients.age, [55, 65])])
    assert {np.abs(np.cumsum(2 * treated(group) - 1)).max() for _, group in groups} == {1}


def test_the_big_stick_is_a_fair_coin_within_its_cap():
    randomizer = {"type": "big_stick", "max_imbalance": 2}
    given = treated(trace(accrual={"max_patients": 3000}, randomizer=randomizer).patients)
    before = np.concatenate([[0], np.cumsum(2 * given - 1)[:-1]])
    assert set(before) == {-2, -1, 0, 1, 2}
    for lead in (-1, 0, 1):
        tosses = given[before == lead]
        assert stats.binomtest(int(tosses.sum()), len(tosses)).pvalue > 1e-3


def test_standardized_differences_are_those_of_the_patients():
    traced = trace(population=POPULATION)
    patients = traced.patients
    columns = [patients.age, patients.sex, *(patients.stage == s for s in ("early", "mid", "late"))]
    differences = [
        abs(np.diff(by_arm.mean())[0]) / np.sqrt(by_arm.var().mean())
        for by_arm in (column.astype(float).groupby(patients.arm) for column in columns)
    ]
    assert traced.result.smd_mean[0] == pytest.approx(np.mean(differences))
    assert traced.result.smd_max[0] == pytest.approx(max(differences))


def test_what_a_randomizer_cannot_do_is_refused():
    blocks = {"type": "blocks", "size": 4, "strata": ["age", "sexx"]}
    found = problems(arms=arms(weight=2), population=POPULATION, randomizer=blocks)
    assert "multiple of 3" in found["randomizer.size"]
    assert "cuts" in found["randomizer.strata.0"]
    assert "did you mean 'sex'" in found["randomizer.strata.1"]
    assert "equal" in problems(arms=arms(weight=2), randomizer="big_stick")["randomizer.type"]
