"""Powers, splines and interactions, in the outcome and in the analysis."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy.interpolate import make_interp_spline

import trialconduct as tc
from tests.helpers import problems, scenario, trace

POPULATION = {
    "covariates": {
        "age": {"type": "normal", "mean": 60, "sd": 10},
        "smokes": {"type": "bernoulli", "p": 0.5},
        "sex": {"type": "categorical", "levels": {"f": 0.5, "m": 0.5}},
        "stage": {"type": "categorical", "levels": {"a": 0.3, "b": 0.3, "c": 0.4}},
    }
}
SIZE = {"max_patients": 120}


def added(coefficients):
    outcome = {"coefficients": coefficients, "sd": 1e-9}
    return trace(population=POPULATION, accrual=SIZE, outcome=outcome).patients


def test_powers_and_interactions_add_what_they_say():
    terms = {"age^2": 0.01, "age*smokes": 2, "age:sex": {"f": 3}, "sex*stage": {"m*b": 5}}
    p = added(terms)
    expected = 0.01 * p.age**2 + p.age * (2 * p.smokes + 3 * (p.sex == "f"))
    expected += 5 * ((p.sex == "m") & (p.stage == "b"))
    np.testing.assert_allclose(p.outcome, expected, atol=1e-6)


def test_a_spline_goes_through_its_points_and_then_straight_on():
    p = added({"spline(age)": {65: 3, 50: 0, 58: 0.5}})
    curve = make_interp_spline([50, 58, 65], [0, 0.5, 3], bc_type="natural")
    end = p.age.clip(50, 65)
    assert (end != p.age).sum() > 20
    np.testing.assert_allclose(p.outcome, curve(end) + curve(end, 1) * (p.age - end), atol=1e-6)


def restricted_cubic(x, low, middle, high):
    """Harrell's one nonlinear column for three knots."""
    a, b, c = (np.maximum(x - knot, 0) ** 3 for knot in (low, middle, high))
    return a - (b * (high - low) - c * (middle - low)) / (high - middle)


@pytest.mark.parametrize(
    ("terms", "formula"),
    [
        (["age^3"], "age + I(age**2) + I(age**3)"),
        (["age*stage", "sex*stage"], "age*stage + sex*stage"),
        (["age^2*smokes"], "(age + I(age**2))*smokes"),
        ([{"spline": "age", "knots": [50, 58, 70]}], "age + restricted_cubic(age, 50, 58, 70)"),
    ],
)
def test_the_adjusted_estimate_is_that_of_statsmodels(terms, formula):
    traced = trace(
        population=POPULATION,
        accrual=SIZE,
        outcome={"coefficients": {"age^2": 0.01}},
        analysis={"adjust_for": terms},
    )
    fit = smf.ols(f"outcome ~ arm + {formula}", traced.patients).fit()
    ours = traced.result.loc[0, ["lower", "upper"]].astype(float)
    np.testing.assert_allclose(ours, fit.conf_int().loc["arm[T.treated]"], atol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize(
    "outcome", [{}, {"type": "binary", "risk": 0.3}, {"type": "survival", "median": "1 month"}]
)
def test_the_engines_agree(outcome):
    source = scenario(
        population=POPULATION,
        accrual=SIZE,
        outcome=outcome | {"coefficients": {"spline(age)": {40: 1, 60: 0, 80: 1}}},
        analysis={"adjust_for": ["spline(age)", "age*sex"], "strata": "stage"},
    )
    runs = (tc.run(source, replicates=5, workers=1, engine=each) for each in ("auto", "events"))
    pd.testing.assert_frame_equal(*(each.replicates for each in runs), rtol=1e-6)


def test_a_late_covariate_is_imputed_for_a_term_that_uses_it():
    late = {"covariates": {"x": {"type": "normal", "missing": 0.3}, "y": {"type": "normal"}}}
    traced = trace(population=late, analysis={"adjust_for": "x^2"})
    assert not traced.result.no_estimate[0]


@pytest.mark.parametrize(
    ("term", "coefficient", "words"),
    [
        ("sex^2", 1, "only a continuous"),
        ("agee*sex", {"f": 1}, "age"),
        ("log(age)", 1, "spline(age)"),
        ("age^9", 1, "out of range"),
        ("age*sex", 1, "{m: 1}"),
        ("sex*stage", {"f": 1}, "m*c"),
        ("spline(age)", {40: 0, 60: 1}, "three or more"),
        ("spline(age)", 1, "three or more"),
    ],
)
def test_a_faulty_term_is_refused_with_the_fix(term, coefficient, words):
    (message,) = problems(
        population=POPULATION, outcome={"coefficients": {term: coefficient}}
    ).values()
    assert words in message


@pytest.mark.parametrize(("knots", "is_noted"), [([0.4, 0.6, 0.8], True), ([40, 60, 800], False)])
def test_knots_beyond_every_patient_are_noted(knots, is_noted):
    analysis = {"adjust_for": [{"spline": "age", "knots": knots}]}
    notes = tc.load(scenario(population=POPULATION, analysis=analysis)).notes
    assert ("its spline is a line" in " ".join(notes)) == is_noted


def test_a_spline_of_the_outcome_is_described_by_its_points():
    outcome = {"coefficients": {"spline(age)": {40: 0, 60: 0.2, 80: 1}}}
    text = " ".join(tc.check(scenario(population=POPULATION, outcome=outcome)).description)
    assert "spline(age) through (0 at 40, 0.2 at 60, 1 at 80)" in text
