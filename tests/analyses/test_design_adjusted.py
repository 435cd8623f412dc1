import pytest
import statsmodels.api as sm

from tests.helpers import assert_agrees, problems, row, trace

NORMALS = {"covariates": {"z1": {"type": "normal"}, "z2": {"type": "normal"}}}
CUT = [{"covariate": name, "cuts": [-0.25]} for name in ("z1", "z2")]
ADJUSTED = {"variance": "design_adjusted"}


@pytest.mark.slow
def test_with_independent_covariates_it_is_zhu_and_hus_formula():
    sections = {
        "population": NORMALS,
        "accrual": {"max_patients": 20_000},
        "outcome": {"coefficients": {"z1": 1, "z2": 2}},
        "randomizer": {"type": "minimization", "factors": CUT},
    }
    plain, adjusted = trace(**sections), trace(analysis=ADJUSTED, **sections)
    p = plain.patients
    fit = sm.OLS.from_formula("outcome ~ arm + z1 + z2", p).fit()
    within = sum(
        fit.params[z] ** 2 * p[z].groupby(p[z] >= -0.25).transform("var").mean()
        for z in ("z1", "z2")
    )
    total = sum(fit.params[z] ** 2 * p[z].var() for z in ("z1", "z2"))
    shrinkage = adjusted.events.se.iloc[-1] / plain.events.se.iloc[-1]
    # They differ by the covariates' sample correlation, about 1 / sqrt(n).
    assert shrinkage**2 == pytest.approx(
        (fit.scale + within) / (fit.scale + total), rel=4 / 20_000**0.5
    )


def under_the_null(r=0, adjust_for=(), dropout=0, randomizer=None):
    covariates = {name: {"type": "bernoulli", "p": 0.5} for name in ("z1", "z2")}
    return row(
        1200,
        population={"covariates": covariates, "correlations": {"between": ["z1", "z2"], "r": r}},
        accrual={"max_patients": 120},
        outcome={"coefficients": {"z1": 2, "z2": 3}, "dropout": dropout},
        randomizer=randomizer or {"type": "blocks", "size": 2, "strata": ["z1", "z2"]},
        analysis=ADJUSTED | {"adjust_for": adjust_for, "level": 0.8},
    )


def test_it_keeps_its_level_when_a_covariate_in_the_model_is_correlated_with_one_left_out():
    assert_agrees(under_the_null(r=0.7, adjust_for=["z1"]), "reject", 0.2)


@pytest.mark.parametrize(
    "flaw",
    [
        {"dropout": 0.4},
        {"randomizer": {"type": "minimization", "factors": ["z1", "z2"], "p": 0.55}},
    ],
)
def test_it_does_not_reject_too_often_when_the_balance_is_poor(flaw):
    summary = under_the_null(**flaw)
    assert 0 < summary["reject"] < 0.2 + 4 * summary["reject_mcse"]


@pytest.mark.parametrize("randomizer", ["complete", "blocks", {"type": "urn", "factors": CUT}])
def test_it_is_refused_where_the_margins_are_not_balanced(randomizer):
    found = problems(population=NORMALS, randomizer=randomizer, analysis=ADJUSTED)
    assert "stratified blocks and minimization" in found["analysis.variance"]
