"""What a design is worth in patients, by its power."""

import numpy as np
import pytest
from scipy import stats

import trialconduct as tc
from tests.helpers import SGPV, arms, assert_agrees, run, scenario

GAIN = "effective_size_gain_by_power"


def adjusting(effect, patients=400):
    """The covariate explains half of the variance, so adjusting is worth as many patients again."""
    return {
        "arms": arms(effect),
        "accrual": {"max_patients": patients},
        "population": {"covariates": {"x": {"type": "normal"}}},
        "outcome": {"coefficients": {"x": 1}},
        "what_if": {"analysis": {"plain": {}, "adjusted": {"adjust_for": ["x"]}}},
        "reference": {"analysis": "plain"},
    }


def rows(replicates, **sections):
    return run(replicates, **sections).to_dict()["rows"]


@pytest.mark.slow
@pytest.mark.parametrize("effect", [0.25, -0.25])
def test_adjusting_is_worth_n_times_r_squared_over_its_complement(effect):
    plain, adjusted = rows(20_000, **adjusting(effect))
    assert (plain[GAIN], plain[f"{GAIN}_mcse"]) == (0, 0)
    assert adjusted[f"{GAIN}_mcse"] < 10
    assert_agrees(adjusted, GAIN, 400)


@pytest.mark.slow
def test_a_larger_trial_is_worth_its_extra_patients_at_any_level():
    _, larger = rows(
        20_000,
        arms=arms(0.2),
        analysis={"level": 0.8, "alternative": "greater"},
        what_if={"accrual.max_patients": [200, 500]},
        reference={"accrual.max_patients": 200},
    )
    assert larger[f"{GAIN}_mcse"] < 10
    assert_agrees(larger, GAIN, 300)


@pytest.mark.slow
def test_the_error_is_that_of_resampling_the_replicates_in_pairs():
    results = run(4000, **adjusting(0.5, 100))
    wins = results.replicates.pivot(index="replicate", columns="variant", values="benefit")
    picks = np.random.default_rng(1).integers(0, 4000, (2000, 4000))
    plain, adjusted = (
        stats.norm.ppf(wins[variant].to_numpy(float)[picks].mean(axis=1)) + 1.96
        for variant in (1, 2)
    )
    # The resampling itself is good to 1.6%. Unpaired, the error would be a quarter larger.
    resampled = np.std(100 * (adjusted / plain) ** 2)
    assert results.summary[f"{GAIN}_mcse"][1] == pytest.approx(resampled, rel=0.065)


@pytest.mark.parametrize(
    "sections",
    [
        adjusting(0, 40),
        adjusting(9, 40),
        adjusting(0.5, 40) | {"monitor": SGPV | {"looks": {"every": 10}}},
    ],
    ids=["no effect", "full power", "monitored"],
)
def test_it_is_empty_where_it_means_nothing(sections):
    found = rows(200, **sections)
    assert [row[GAIN] for row in found] == [None, None]
    assert found[1]["effective_size_gain"] is not None


def test_it_is_empty_with_no_rejection():
    sections = adjusting(0.01, 40)
    sections["what_if"] = {"analysis": {"plain": {"level": 0.999999}, "usual": {}}}
    plain, usual = rows(50, **sections)
    assert (plain["benefit"], usual[GAIN]) == (0, None)


def test_a_what_if_key_of_that_name_keeps_its_column():
    choices = {"a": {"outcome.sd": 1}, "b": {"outcome.sd": 2}}
    found = rows(50, arms=arms(0.6), what_if={GAIN: choices}, reference={GAIN: "a"})
    assert [row[GAIN] for row in found] == ["a", "b"]


def test_a_series_of_n_of_1_trials_has_no_size_to_gain():
    source = scenario(
        arms=arms(1),
        n_of_1={
            "blocks": 3,
            "periods_per_block": 2,
            "period": "1 week",
            "series": {"patients": 3, "rate": "1/week"},
        },
        what_if={"outcome.sd": [1, 2]},
        reference={"outcome.sd": 1},
    )
    del source["accrual"]
    summary = tc.run(source, replicates=4, workers=1).summary
    assert summary[["effective_size_gain", GAIN]].isna().all(axis=None)
