"""Each randomizer's chances, after histories small enough to work out by hand."""

import numpy as np
import pytest
from scipy.spatial.distance import mahalanobis

import trialconduct as tc
from tests.helpers import arms, assert_agrees, row, run, scenario, trace
from trialconduct.core.events import Batch
from trialconduct.core.ledger import Ledger
from trialconduct.core.view import View

POPULATION = {
    "covariates": {
        "a": {"type": "bernoulli", "p": 0.5},
        "b": {"type": "bernoulli", "p": 0.5},
        "x": {"type": "normal"},
        "y": {"type": "normal"},
    }
}


def chance_of_treatment(randomizer, history, *newcomers, **sections):
    """`history` is (covariates, arm) for each earlier patient."""
    source = scenario(population=POPULATION, randomizer=randomizer, **sections)
    plan = tc.load(source).variants[0].plan
    ledger = Ledger(2)
    everyone = [*(covariates for covariates, _ in history), *newcomers]
    ledger.baseline += [tuple(float(each.get(name, 0)) for name in "abxy") for each in everyone]
    view = View(ledger, plan.design)
    method = plan.randomizer(plan.randomizer_settings, plan.design, iter(()))
    for patient in range(len(history) + 1):
        if hasattr(method, "on_batch") and patient % 2 == 0:
            method.on_batch(Batch(0, (patient, patient + 1)), view)
        chances = method.assign(patient, (0, 1), view)
        if patient < len(history):
            ledger.arm[patient] = history[patient][1]
            method.assigned(patient, history[patient][1])
    return chances[1] / sum(chances)


A, B, BOTH, NEITHER = {"a": 1}, {"b": 1}, {"a": 1, "b": 1}, {}
# At a = 1 the treated lead by 2; at b = 1 they trail by 1; overall they lead by 1.
HISTORY = [(A, 1), (A, 1), (B, 0)]
FACTORS = {"factors": ["a", "b"]}


@pytest.mark.parametrize(
    ("randomizer", "newcomer", "expected"),
    [
        ({"type": "biased_coin"}, A, 1 / 3),
        ({"type": "biased_coin", "p": 0.8, "strata": "b"}, B, 0.8),
        ({"type": "biased_coin", "strata": ["a", "b"]}, BOTH, 0.5),
        ({"type": "big_stick", "max_imbalance": 2, "strata": "a"}, A, 0),
        ({"type": "urn"}, A, 1 / 3),
        ({"type": "urn", "alpha": 2, "beta": 3}, A, 5 / 13),
        ({"type": "urn", "alpha": 1, **FACTORS}, BOTH, 1 / 4),
        ({"type": "urn", **FACTORS}, BOTH, 0.5),
        ({"type": "minimization", **FACTORS}, A, 0.2),
        ({"type": "minimization", **FACTORS}, BOTH, 0.5),
        ({"type": "minimization", "imbalance": "variance", **FACTORS}, BOTH, 0.2),
        ({"type": "minimization", "weights": {"b": 2}, "p": 0.9, **FACTORS}, BOTH, 0.9),
        # The sums are 1, 3 and -3, for the constant, a and b.
        ({"type": "begg_iglewicz", **FACTORS}, BOTH, 0),
        ({"type": "begg_iglewicz", **FACTORS}, B, 1),
    ],
)
def test_methods_on_categories(randomizer, newcomer, expected):
    assert chance_of_treatment(randomizer, HISTORY, newcomer) == pytest.approx(expected)


@pytest.mark.parametrize("kind", ["urn", "minimization", "begg_iglewicz"])
def test_the_first_patient_gets_a_fair_coin(kind):
    assert chance_of_treatment({"type": kind, **FACTORS}, [], A) == 0.5


def test_minimization_keeps_an_unequal_ratio():
    randomizer = {"type": "minimization", **FACTORS}
    summary = row(
        30,
        arms=arms(weight=5),
        population=POPULATION,
        randomizer=randomizer,
        accrual={"max_patients": 600},
    )
    assert summary["randomized_arm"] == pytest.approx(500, abs=2)


def test_atkinson_with_one_factor_is_his_own_coin_within_the_level():
    atkinson = {"type": "atkinson", "covariates": "a"}
    history = [(A, 1), (NEITHER, 0), (A, 1), (A, 0)]
    assert chance_of_treatment(atkinson, history, A) == pytest.approx(1**2 / (1**2 + 2**2))
    assert chance_of_treatment(atkinson | {"p": 0.75}, history, A) == 0.25
    assert chance_of_treatment(atkinson, history[:1], NEITHER) == 0
    at_once = atkinson | {"start": "generalized_inverse"}
    assert chance_of_treatment(at_once, [(A, 1), (A, 1), (A, 0)], A) == pytest.approx(0.2)


def test_atkinson_with_polynomials_is_the_formula():
    x, t = np.array([61.0, 45, 72, 58, 66, 50]), np.array([1, -1, -1, 1, 1, -1])
    v = np.polyval(np.polyfit(x, t, 2), 55)
    history = [({"x": value}, int(arm > 0)) for value, arm in zip(x, t, strict=True)]
    found = chance_of_treatment(
        {"type": "atkinson", "covariates": "x", "degree": 2}, history, {"x": 55}
    )
    assert found == pytest.approx((1 - v) ** 2 / ((1 - v) ** 2 + (1 + v) ** 2))


@pytest.mark.parametrize("seed", range(8))
def test_pairwise_favours_the_order_with_the_smaller_distance(seed):
    values = np.random.default_rng(seed).normal(size=(8, 2)) @ [[1, 9], [0, 5]]
    inverse, given = np.linalg.inv(np.cov(values.T)), [1, 0, 0, 1, 1, 0]
    treated_first, treated_second = (
        mahalanobis(values[mask].mean(axis=0), values[~mask].mean(axis=0), inverse)
        for mask in (np.array(given + last, bool) for last in ([1, 0], [0, 1]))
    )
    people = [{"x": x, "y": y} for x, y in values]
    history = list(zip(people, given, strict=False))
    found = chance_of_treatment(
        {"type": "pairwise", "covariates": ["x", "y"]}, history, *people[6:]
    )
    assert found == (0.75 if treated_first < treated_second else 0.25)


@pytest.mark.parametrize(
    ("enrollment", "days"),
    [({}, [2, 2, 4, 4, 6, 6, 7]), ({"batch_every": "3 days"}, [3, 3, 6, 6, 6, 6, 9])],
)
def test_an_odd_patient_waits_for_a_partner_unless_they_are_the_last(enrollment, days):
    patients = trace(
        population=POPULATION,
        accrual={"max_patients": 7},
        enrollment=enrollment,
        randomizer={"type": "pairwise", "covariates": "x"},
    ).patients
    assert patients.randomized_day.tolist() == days
    assert (patients.arm[:6:2].to_numpy() != patients.arm[1::2].to_numpy()).all()


def test_efrons_coin_is_guessed_five_times_in_eight():
    summary = row(20, accrual={"max_patients": 3000}, randomizer="biased_coin")
    assert_agrees(summary, "guess_rate", 5 / 8)


def test_begg_iglewicz_codes_three_levels_as_two_factors():
    randomizer = {"type": "begg_iglewicz", "factors": [{"covariate": "x", "cuts": [-0.5, 0.5]}]}
    patients = trace(population=POPULATION, randomizer=randomizer).patients
    level = np.digitize(patients.x, [-0.5, 0.5])
    rows = np.column_stack([np.ones(len(level)), 2 * (level == 1) - 1, 2 * (level == 2) - 1])
    given = np.where(patients.arm == "treated", 1, -1)
    leads = np.array([rows[k] @ rows[:k].T @ given[:k] for k in range(len(rows))])
    assert (leads != 0).sum() > 20
    assert (given[leads != 0] == -np.sign(leads[leads != 0])).all()


@pytest.mark.parametrize(
    "randomizer", [{"type": "atkinson", "p": 0.6}, {"type": "pairwise", "odd_patient": "coin"}]
)
def test_max_imbalance_is_reached_and_never_passed(randomizer):
    rows = run(
        4,
        population=POPULATION,
        accrual={"max_patients": 90},
        enrollment={"batch_every": "3 days"},
        randomizer=randomizer | {"covariates": "x"},
        what_if={"randomizer.max_imbalance": [2, 90]},
    ).replicates
    capped, free = rows.groupby("variant").imbalance_max.max()
    assert capped == 2 < free


def test_an_odd_patient_who_gets_a_coin_does_not_wait():
    randomizer = {"type": "pairwise", "covariates": "x", "odd_patient": "coin"}
    sections = {"population": POPULATION, "randomizer": randomizer, "accrual": {"max_patients": 7}}
    patients = trace(enrollment={"batch_every": "3 days"}, **sections).patients
    assert patients.randomized_day.tolist() == [3, 3, 3, 6, 6, 6, 9]
    assert "every patient is an odd one" in " ".join(tc.load(scenario(**sections)).notes)
