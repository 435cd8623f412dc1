import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter
from scipy import special, stats

import trialconduct as tc
from tests.helpers import NeverStop, arms, assert_agrees, problems, row, scenario, trace

MANY = {"max_patients": 8000, "rate": "100/day"}
SEX = {"covariates": {"sex": {"type": "bernoulli", "p": 0.5}}}
SURVIVAL = {"type": "survival", "median": "10 days"}


def assert_share(outcomes, expected):
    assert stats.binomtest(int(outcomes.sum()), len(outcomes), expected).pvalue > 1e-4


@pytest.mark.parametrize(
    ("scale", "effect", "risk"),
    [
        ("odds_ratio", 2, lambda sex, on: special.expit(np.log(3 / 7 * 2**on) + 0.4 * sex)),
        ("risk_difference", -0.1, lambda sex, on: 0.3 + 0.4 * sex - 0.1 * on),
    ],
)
def test_risks_follow_the_scale(scale, effect, risk):
    outcome = {"type": "binary", "risk": 0.3, "scale": scale, "coefficients": {"sex": 0.4}}
    patients = trace(arms=arms(effect), population=SEX, accrual=MANY, outcome=outcome).patients
    for (sex, arm), group in patients.groupby(["sex", "arm"]):
        assert_share(group.outcome, risk(sex, arm == "treated"))


PIECES = [{"from": 0, "hazard": "0.1/day"}, {"from": "5 days", "median": "2 days"}]


@pytest.mark.parametrize(
    ("settings", "survival"),
    [
        ({"median": "7 days"}, lambda t: 0.5 ** (t / 7)),
        (
            {"distribution": {"type": "weibull", "shape": 2, "scale": "9 days"}},
            stats.weibull_min(2, scale=9).sf,
        ),
        (
            {"distribution": {"type": "gamma", "shape": 3}, "median": "8 days"},
            stats.gamma(3, scale=8 / stats.gamma(3).median()).sf,
        ),
        (
            {"distribution": {"type": "log_logistic", "shape": 3, "scale": "9 days"}},
            stats.fisk(3, scale=9).sf,
        ),
        (
            {"distribution": {"type": "piecewise_exponential", "pieces": PIECES}},
            lambda t: np.exp(-0.1 * np.minimum(t, 5)) * 0.5 ** (np.maximum(t - 5, 0) / 2),
        ),
    ],
)
def test_a_late_effect_and_covariates_multiply_the_hazard(settings, survival):
    outcome = {
        "type": "survival",
        "effect_starts": "6 days",
        "coefficients": {"sex": 0.7},
        **settings,
    }
    p = trace(arms=arms(0.5), population=SEX, accrual=MANY, outcome=outcome).patients
    early = survival(np.minimum(p.outcome, 6))
    own = early * (survival(p.outcome) / early) ** np.where(p.arm == "treated", 0.5, 1)
    assert stats.kstest(own ** np.exp(0.7 * p.sex), "uniform")[1] > 1e-3


@pytest.mark.parametrize(("hazard_of", "cured"), [("everyone", 0.3**0.5), ("uncured", 0.3)])
def test_the_cured_never_have_the_event(hazard_of, cured):
    outcome = SURVIVAL | {"cure_fraction": 0.3, "hazard_of": hazard_of}
    traced = trace(arms=arms(0.5), accrual=MANY, outcome=outcome)
    control, treated = (group for _, group in traced.patients.groupby("arm"))
    assert_share(control.event, 0.7)
    assert_share(treated.event, 1 - cured)
    assert stats.kstest(control.outcome.dropna(), stats.expon(scale=10 / np.log(2)).cdf)[1] > 1e-3
    assert traced.result.duration_days[0] == traced.patients.outcome_day.max()
    assert np.isnan(traced.result.error[0]) == (hazard_of == "uncured")


def test_dropout_competes_with_the_event():
    summary = row(200, outcome=SURVIVAL | {"dropout": {"share": 0.75, "by": "10 days"}})
    assert_agrees(summary, "dropped_out", 40 * 2 / 3)


def test_follow_up_and_max_events_end_the_trial():
    slow = {"type": "survival", "median": "1 year"}
    assert row(5, outcome=slow | {"follow_up": "10 days"})["duration_days"] == 50
    assert row(5, outcome=slow | {"max_events": 9})["outcomes_at_stop"] == 9
    assert row(5, outcome=slow | {"max_events": 39, "follow_up": 0})["target_missed"] == 1


@pytest.mark.parametrize(("whichever", "choose"), [("first", min), ("last", max)])
@pytest.mark.parametrize("day", [10, 30, 900])
def test_a_look_at_whichever_comes_first_or_last(whichever, choose, day):
    monitor = {
        "type": "never",
        "looks": [{"count": 8, "date": f"{day} days", "whichever": whichever}],
    }
    traced = trace(plugins=[NeverStop], outcome=SURVIVAL | {"cure_fraction": 0.3}, monitor=monitor)
    assert traced.looks.day.tolist() == [choose(day, np.sort(traced.patients.outcome_day)[7])]


@pytest.fixture
def cohort(tmp_path):
    event, loss = np.random.default_rng(1).exponential([[100], [200]], size=(2, 500)).round()
    data = pd.DataFrame({"time": np.minimum(event, loss), "status": 1 + (event <= loss)})
    data.assign(died=np.where(event <= loss, "Yes", "no")).to_csv(tmp_path / "p.csv", index=False)
    return {"file": tmp_path / "p.csv"}


REAL = {"type": "survival", "column": "time", "event_column": "died", "unit": "days"}


def test_real_times_stay_on_control_and_take_a_hazard_ratio_otherwise(cohort):
    patients = trace(arms=arms(0.6), population=cohort, accrual=MANY, outcome=REAL).patients
    control = patients.query("arm == 'control'")
    real = set(pd.read_csv(cohort["file"])[["time", "status"]].itertuples(index=False, name=None))
    assert set(zip(control.followed_days, control.event + 1, strict=True)) <= real
    data = patients[["followed_days", "event"]].assign(treated=patients.arm == "treated")
    fit = CoxPHFitter().fit(data, "followed_days", "event")
    assert fit.params_["treated"] == pytest.approx(
        np.log(0.6), abs=4 * fit.standard_errors_["treated"]
    )


def test_real_yes_or_no_outcomes_stay_on_control_and_take_an_effect_otherwise(cohort):
    outcome = {"type": "binary", "column": "died", "scale": "risk_difference"}
    patients = trace(arms=arms(-0.2), population=cohort, accrual=MANY, outcome=outcome).patients
    control, treated = (group for _, group in patients.groupby("arm"))
    assert (control.outcome == control.status - 1).all()
    assert_share(treated.outcome, pd.read_csv(cohort["file"]).status.mean() - 1.2)


def test_an_unclear_event_code_must_be_named(cohort):
    coded = REAL | {"event_column": "status"}
    assert "1, 2" in problems(population=cohort, outcome=coded)["outcome.event_column"]
    named, worded = (
        row(2, population=cohort, outcome=o) for o in (coded | {"event_value": 2}, REAL)
    )
    assert named["estimate"] == worded["estimate"]


DIFFERENCE = {"type": "binary", "risk": 0.8, "scale": "risk_difference"}


@pytest.mark.parametrize(
    ("sections", "key", "words"),
    [
        ({"arms": arms(0), "outcome": SURVIVAL}, "arms.treated.effect", "no effect is 1"),
        ({"arms": arms(0.3), "outcome": DIFFERENCE}, "arms.treated.effect", "1.1"),
        (
            {"population": SEX, "outcome": DIFFERENCE | {"coefficients": {"sex": 0.4}}},
            "outcome.coefficients",
            "1.2",
        ),
        (
            {"arms": arms({"type": "normal", "mean": 1, "sd": 0.1}), "outcome": SURVIVAL},
            "arms.treated.effect",
            "lognormal",
        ),
        ({"outcome": SURVIVAL | {"dropout": 0.1}}, "outcome.dropout", "share: 0.1"),
        ({"outcome": {"type": "survival"}}, "outcome.median", "median"),
        ({"arms": {"drug": {}}, "outcome": SURVIVAL}, "arms", "analysis.against"),
    ],
)
def test_what_makes_no_sense_is_refused(sections, key, words):
    found = problems(**sections)
    assert list(found) == [key]
    assert words in found[key]


def test_a_ratio_that_the_analysis_does_not_aim_at_is_noted():
    source = scenario(
        arms=arms(0.5), population=SEX, outcome=SURVIVAL | {"coefficients": {"sex": 1}}
    )
    assert "alike in sex" in tc.load(source).notes[0]
    assert tc.load(source, set={"analysis.strata": "sex"}).notes == ()
