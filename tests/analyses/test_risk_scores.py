"""Score tests and risk ratios, against statsmodels and against brute force."""

import math

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special, stats
from statsmodels.stats.contingency_tables import StratifiedTable

from tests.helpers import arms, problems, trace
from trialconduct.stats.proportions import score_test
from trialconduct.stats.risk_scores import SCALES, mantel_haenszel, risks_under_null

POPULATION = {
    "covariates": {
        "age": {"type": "normal"},
        "stage": {"type": "categorical", "levels": {"a": 0.3, "b": 0.3, "c": 0.4}},
    }
}
MOVED = {
    "risk_difference": lambda risk, null: risk + null,
    "risk_ratio": lambda risk, null: risk * math.exp(null),
    "odds_ratio": lambda risk, null: special.expit(special.logit(risk) + null),
}


@given(st.data(), st.sampled_from(list(SCALES)), st.sampled_from([-0.4, -0.1, 0.05, 0.3]))
def test_the_risks_under_the_null_are_the_likeliest(data, scale, null):
    n0, n1 = data.draw(st.integers(1, 60)), data.draw(st.integers(1, 60))
    x0, x1 = data.draw(st.integers(0, n0)), data.draw(st.integers(0, n1))

    def likelihood(r0, r1):
        return stats.binom.pmf(x0, n0, np.clip(r0, 0, 1)) * stats.binom.pmf(
            x1, n1, np.clip(r1, 0, 1)
        )

    r0, r1 = risks_under_null(n0, n1, x0 / n0, x1 / n1, SCALES[scale], null)
    grid = np.linspace(1e-6, 1 - 1e-6, 500)
    others = MOVED[scale](grid, null)
    best = likelihood(grid, others)[(others >= 0) & (others <= 1)].max()
    assert r1 == pytest.approx(MOVED[scale](min(r0, 1), null), abs=1e-6)
    assert likelihood(r0, r1) >= best * (1 - 1e-5)


@pytest.mark.parametrize(
    ("scale", "compare", "margin"),
    [("risk_ratio", "ratio", 1.4), ("odds_ratio", "odds-ratio", 0.7)],
)
def test_the_score_of_a_ratio_is_that_of_statsmodels(scale, compare, margin):
    theirs = sm.stats.test_proportions_2indep(
        19, 70, 11, 50, margin, method="score", compare=compare, correction=False
    )
    ours = score_test((50, 70, 11 / 50, 19 / 70), SCALES[scale], math.log(margin))
    assert ours == pytest.approx(theirs.statistic)


def test_the_score_of_a_difference_has_the_variance_at_the_likeliest_null():
    def deviance(risk):
        return -stats.binom.logpmf([11, 19], [50, 70], [risk, risk - 0.1]).sum()

    r0 = optimize.minimize_scalar(deviance, bounds=(0.11, 0.9), options={"xatol": 1e-9}).x
    se = math.sqrt(r0 * (1 - r0) / 50 + (r0 - 0.1) * (1.1 - r0) / 70)
    ours = score_test((50, 70, 11 / 50, 19 / 70), SCALES["risk_difference"], -0.1)
    assert ours == pytest.approx((19 / 70 - 11 / 50 + 0.1) / se)


@pytest.mark.parametrize("scale", SCALES)
def test_mantel_haenszel_in_one_stratum_is_the_two_by_two_estimate(scale):
    p0, p1 = 11 / 50, 19 / 70
    slope = {"risk_ratio": lambda p: 1 / p, "odds_ratio": lambda p: 1 / p / (1 - p)}.get(
        scale, lambda p: 1
    )
    se = math.sqrt(sum(slope(p) ** 2 * p * (1 - p) / n for p, n in ((p0, 50), (p1, 70))))
    value, ours, _ = mantel_haenszel(np.array([[50.0, 70, 11, 19]]), SCALES[scale])
    assert (MOVED[scale](p0, value), ours) == pytest.approx((p1, se))


def played(scale, **analysis):
    traced = trace(
        arms=arms(1.3),
        population=POPULATION,
        accrual={"max_patients": 200},
        outcome={
            "type": "binary",
            "risk": 0.3,
            "scale": scale,
            "coefficients": {"stage": {"c": 0.4}},
        },
        analysis=analysis,
    )
    return traced.patients, traced.events.iloc[-1]


def test_the_stratified_score_test_is_cochran_mantel_haenszel():
    patients, final = played("odds_ratio", test="score", strata="stage")
    cells = patients.groupby(["stage", "arm", "outcome"]).size().to_numpy().reshape(3, 2, 2)
    theirs = StratifiedTable(list(cells))
    assert final.z**2 == pytest.approx(theirs.test_null_odds().statistic)
    assert (final.lower, final.upper) == pytest.approx(theirs.oddsratio_pooled_confint())
    _, of_risks = played("risk_ratio", test="score", strata="stage")
    patients = played("risk_ratio")[0]
    cells = patients.groupby(["stage", "arm", "outcome"]).size().to_numpy().reshape(3, 2, 2)
    assert of_risks.estimate == pytest.approx(
        StratifiedTable(list(cells[:, ::-1, ::-1])).riskratio_pooled
    )


@pytest.mark.slow
@pytest.mark.parametrize("terms", [[], ["age", "stage"]])
def test_the_risk_ratio_is_that_of_robust_poisson_regression(terms):
    patients, final = played("risk_ratio", adjust_for=terms)
    formula = " + ".join(["outcome ~ arm", *terms])
    fit = smf.glm(formula, patients, family=sm.families.Poisson()).fit(cov_type="HC0")
    theirs = np.exp(fit.conf_int().loc["arm[T.treated]"])
    assert [final.lower, final.upper] == pytest.approx(theirs.tolist(), rel=1e-5)


def test_a_risk_past_1_and_a_test_that_does_not_fit_are_refused():
    outcome = {"type": "binary", "risk": 0.6, "scale": "risk_ratio"}
    assert "1.2" in problems(arms=arms(2), outcome=outcome)["arms.treated.effect"]
    assert "1.2" in problems(outcome=outcome, analysis={"margin": 2})["analysis.margin"]
    assert "binary" in problems(analysis={"test": "score"})["analysis.test"]
    assert "score" in problems(analysis={"test": "scor"})["analysis.test"]
    adjusted = {"test": "score", "adjust_for": "age"}
    assert (
        "strata"
        in problems(population=POPULATION, outcome=outcome, analysis=adjusted)[
            "analysis.adjust_for"
        ]
    )
