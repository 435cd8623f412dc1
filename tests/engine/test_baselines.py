import math

import numpy as np
import pytest
import statsmodels.api as sm

import trialconduct as tc
from tests.engine.test_invariants import reachable_numbers
from tests.helpers import NeverStop, row, scenario, trace
from trialconduct.engine.replicate import play

HALVES = [{"covariate": "late", "cuts": [0]}]


def population(r=0.0, **late):
    covariates = {"late": {"type": "normal", **late}, "prompt": {"type": "normal"}}
    return {"covariates": covariates, "correlations": {"between": ["late", "prompt"], "r": r}}


def test_a_late_value_is_out_of_reach_until_it_is_back_and_a_donors_stands_in():
    seen = []

    class Spy(tc.Randomizer):
        name = "spy"

        def assign(self, patient, arms, view):
            known = [view.covariate(each, "late") for each in range(patient + 1)]
            seen.append((known, view.baseline(patient)[0], reachable_numbers(self, view)))
            return [1, 1]

    sections = {"accrual": {"max_patients": 200}, "outcome": {"delay": "1 month"}}
    late = population(0.95, available_after="10 days")
    truth = trace(plugins=[Spy], population=late, randomizer="spy", **sections).patients.late
    for patient, (known, imputed, reachable) in enumerate(seen):
        back = max(patient - 9, 0)
        assert known[:back] == truth[:back].tolist()
        assert all(map(math.isnan, known[back:]))
        assert not reachable & set(truth[back:])
        assert not back or imputed in known[:back]
    assert np.corrcoef([imputed for _, imputed, _ in seen[50:]], truth[50:])[0, 1] > 0.8


@pytest.mark.parametrize(
    "randomizer",
    [
        {"type": "minimization", "factors": HALVES},
        {"type": "begg_iglewicz", "factors": HALVES},
        {"type": "biased_coin", "strata": HALVES, "p": 0.9},
        {"type": "urn", "factors": HALVES},
        {"type": "atkinson", "covariates": "late"},
        {"type": "pairwise", "covariates": "late"},
        {"type": "matching", "covariates": "late", "rematch": True},
    ],
    ids=lambda randomizer: randomizer["type"],
)
def test_each_randomizer_comes_to_count_patients_by_their_true_values(randomizer):
    def state(late):
        source = scenario(population=late, randomizer=randomizer, outcome={"delay": "1 month"})
        (trial,) = play(tc.load(source).variants[0].plan, 1)
        return trial.randomizer, trial.cohort.baselines[:40]

    method, truth = state(population(available_after="5 days"))
    if randomizer["type"] == "matching":
        assert method._values[:, 0].tolist() == [baseline[0] for baseline in truth]  # noqa: SLF001
    else:
        counted = [list(coded) for coded, _ in method._counted.values()]  # noqa: SLF001
        assert counted == [list(method.code(baseline)) for baseline in truth]


def test_waiting_for_the_value_gives_the_balance_of_having_it_at_once():
    sections = {
        "enrollment": {"screening_time": "5 days"},
        "randomizer": {"type": "blocks", "strata": HALVES},
    }
    waited, prompt = (
        row(5, population=population(available_after=a), **sections) for a in ("5 days", 0)
    )
    assert waited["smd_mean"] == prompt["smd_mean"]


def test_the_final_analysis_has_the_true_values_even_if_looks_came_before_them():
    traced = trace(
        plugins=[NeverStop],
        population=population(available_after="5 days"),
        outcome={"delay": {"type": "exponential", "mean": "20 days"}, "coefficients": {"late": 1}},
        analysis={"adjust_for": "late"},
        monitor={"type": "never", "looks": {"every": 1}},
    )
    fit = sm.OLS.from_formula("outcome ~ arm + late", traced.patients).fit()
    assert traced.result.estimate[0] == pytest.approx(fit.params["arm[T.treated]"])


def test_missing_values_stay_missing_and_a_files_gaps_are_imputed_with_a_note(tmp_path):
    patients = trace(population=population(missing=0.3), accrual={"max_patients": 2000}).patients
    assert patients.late.isna().mean() == pytest.approx(0.3, abs=4 * math.sqrt(0.21 / 2000))
    patients.head(40)[["late", "prompt"]].to_csv(tmp_path / "p.csv", index=False)
    source = scenario(
        population={"file": tmp_path / "p.csv", "available_after": {"prompt": "3 days"}},
        randomizer={"type": "matching", "covariates": ["late", "prompt"]},
        analysis={"adjust_for": "late"},
    )
    assert "imputed" in tc.load(source).notes[0]
    assert not tc.trace(source).result.no_estimate[0]


def test_a_missing_value_is_imputed_even_if_nothing_is_back_until_enrollment_is_over():
    def width(wait):
        covariate = {"type": "normal", "mean": 50, "available_after": wait, "missing": 0.2}
        outcome = {"delay": "1 year", "sd": 0.1, "coefficients": {"x": 1, "twin": 1}}
        covariates = {"x": covariate, "twin": {"type": "normal"}}
        sections = {"covariates": covariates, "correlations": {"between": ["x", "twin"], "r": 0.99}}
        return row(20, population=sections, outcome=outcome, analysis={"adjust_for": "x"})[
            "interval_width"
        ]

    assert width("6 months") <= width("1 day")
