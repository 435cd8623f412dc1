"""Margins, and the survival tests that need no proportional hazards."""

import math

import numpy as np
import pytest
from lifelines.statistics import logrank_test
from statsmodels.duration.hazard_regression import PHReg

import trialconduct as tc
from benchmarks.references import margins_and_tests as reference
from tests.helpers import arms, assert_agrees, problems, row, run, scenario, trace

SURVIVAL = {"type": "survival", "median": "60 days", "follow_up": "60 days"}
LATE = {"type": "weighted_log_rank", "rho": 0, "gamma": 1}
RMST = {"type": "rmst", "at": "60 days"}
STAGE = {"covariates": {"stage": {"type": "categorical", "levels": {"a": 0.5, "b": 0.5}}}}
SEQUENTIAL = {"type": "group_sequential", "spending": "pocock", "looks": [15, 28]}


@pytest.mark.parametrize(
    "sections",
    [
        {},
        {"monitor": SEQUENTIAL | {"futility": {"conditional_power": 0.3}, "estimates": True}},
        pytest.param({"analysis": {"test": "randomization", "reruns": 39}}, marks=pytest.mark.slow),
    ],
)
def test_moving_the_effect_and_the_margin_together_changes_no_conclusion(sections):
    def trials(shift):
        analysis = sections.get("analysis", {}) | {"alternative": "greater", "margin": shift}
        source = scenario(**sections | {"arms": arms(0.6 + shift), "analysis": analysis})
        return tc.run(source, replicates=12, workers=1, engine="events").replicates

    plain, moved = trials(0), trials(-2)
    assert 0 < plain.benefit.sum() < 12
    for name in ("reject", "benefit", "randomized_total"):
        assert moved[name].tolist() == plain[name].tolist()
    for name in ("estimate", "lower", "adjusted_mean"):
        np.testing.assert_allclose(moved[name], plain[name] - 2, atol=1e-6)


def test_a_plugin_that_asks_the_estimate_gets_the_test_of_the_margin():
    class AsksIt(tc.Monitor):
        name = "asks"

        def decide(self, look, view):
            value, *_, _score = look.estimate
            return tc.Stop("shown") if look.estimate.rejects("greater") and value < 1 else None

    analysis = {"margin": -3, "alternative": "greater"}
    traced = trace(plugins=[AsksIt], analysis=analysis, monitor={"type": "asks", "looks": [20]})
    assert traced.result.stopped_early[0]


def followed(**analysis):
    traced = trace(
        arms=arms(0.7), accrual={"max_patients": 80}, outcome=SURVIVAL, analysis=analysis
    )
    p, end = traced.patients, traced.result.duration_days[0]
    days = np.where(p.outcome.notna(), p.outcome, end - p.randomized_day)
    return (
        days,
        p.outcome.notna().to_numpy(),
        (p.arm == "treated").to_numpy(),
        traced.events.z.iloc[-1],
    )


@pytest.mark.slow
def test_the_log_rank_test_of_a_margin_is_coxs_score_test_there():
    days, failed, treated, z = followed(margin=1.3)
    cox, at = PHReg(days, 1.0 * treated[:, None], failed), np.array([math.log(1.3)])
    assert z == pytest.approx(cox.score(at).item() / math.sqrt(-cox.hessian(at).item()))


@pytest.mark.slow
@pytest.mark.parametrize(("rho", "gamma"), [(0, 1), (1, 1), (0.5, 0)])
def test_the_weighted_log_rank_test_is_that_of_lifelines(rho, gamma):
    days, failed, treated, z = followed(test=LATE | {"rho": rho, "gamma": gamma})
    groups = days[treated], days[~treated], failed[treated], failed[~treated]
    theirs = logrank_test(*groups, weightings="fleming-harrington", p=rho, q=gamma)
    assert z**2 == pytest.approx(theirs.test_statistic)


@pytest.mark.slow
def test_the_breast_cancer_references():
    assert [figure.agrees for figure in reference.breast_cancer()] == [True] * 3


@pytest.mark.slow
def test_the_mean_gain_in_restricted_mean_is_the_closed_form():
    summary = row(2000, arms=arms(0.5), outcome=SURVIVAL, analysis={"test": RMST})
    hazards = np.array([0.5, 1]) * math.log(2) / 60
    treated, control = -np.expm1(-60 * hazards) / hazards
    assert_agrees(summary, "rmst_gain", treated - control)


RISK = {"type": "binary", "risk": 0.4, "delay": "2 weeks"}
AT_THE_MARGIN = {
    "t": ({"delay": "2 weeks"}, 0.3, {}),
    "Wald": (RISK, 1.5, {}),
    "score, difference": (RISK | {"scale": "risk_difference"}, 0.1, {"test": "score"}),
    "score, ratio": (RISK | {"scale": "risk_ratio"}, 1.3, {"test": "score"}),
    "stratified score": (RISK, 1.5, {"test": "score", "strata": "stage"}),
    "log-rank": (SURVIVAL, 1.3, {}),
    "weighted log-rank": (SURVIVAL, 1.3, {"test": LATE}),
    "RMST": (SURVIVAL, 1.3, {"test": RMST}),
}


@pytest.mark.slow
@pytest.mark.parametrize("test", AT_THE_MARGIN)
def test_the_type_one_error_holds_under_weekly_batches_and_dated_looks(test):
    outcome, margin, analysis = AT_THE_MARGIN[test]
    results = run(
        6000,
        arms=arms(margin),
        population=STAGE,
        accrual={"rate": "20/week", "process": "poisson", "max_patients": 400},
        enrollment={"batch_every": "1 week"},
        outcome=outcome,
        analysis=analysis | {"margin": margin, "alternative": "less"},
        monitor=SEQUENTIAL | {"looks": ["12 weeks", "17 weeks"], "last_look": "interim"},
    )
    assert_agrees(results.to_dict()["rows"][0], "reject_at_stop", 0.025)
    assert "this is the type I error" in " ".join(str(results).split())


def notes(**sections):
    return " ".join(tc.load(scenario(**sections)).notes)


def test_a_margin_that_may_not_be_meant_is_noted_with_the_fix():
    assert "`analysis.margin: -0.1`" in notes(analysis={"margin": 0.1, "alternative": "greater"})
    assert "`alternative: greater`" in notes(analysis={"margin": -0.1})
    assert "above 0" in problems(outcome=SURVIVAL, analysis={"margin": -0.1})["analysis.margin"]


def test_a_horizon_that_nobody_reaches_is_noted():
    far = {"test": RMST | {"at": "3 years"}}
    assert "Shorten `at`" in notes(outcome=SURVIVAL, analysis=far)
    assert "Shorten" not in notes(outcome=SURVIVAL, analysis={"test": RMST})


def test_check_restates_what_people_mistype():
    source = scenario(
        arms=arms(0.1),
        outcome={"type": "binary", "risk": 0.3},
        monitor=SEQUENTIAL | {"alpha": 0.025},
    )
    text = " ".join(tc.check(source).description)
    assert "alpha 0.025 over two sides is 1.25% each" in text
    assert "0.1 is an odds ratio: risk 30% becomes 4.1%" in text
