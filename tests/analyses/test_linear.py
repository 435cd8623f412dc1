import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st

from tests.helpers import NeverStop, trace
from tests.strategies import POPULATION


def least_squares(patients, covariates, level=0.95):
    columns = pd.get_dummies(patients[[*covariates, "arm"]], drop_first=True).astype(float)
    fit = sm.OLS(patients.outcome, sm.add_constant(columns)).fit()
    return fit.params["arm_treated"], *fit.conf_int(1 - level).loc["arm_treated"]


@given(
    st.integers(1, 500),
    st.lists(st.sampled_from(["age", "sex", "stage"]), unique=True),
    st.sampled_from([0, 1e6]),
)
def test_every_look_agrees_with_statsmodels(replicate, covariates, mean):
    traced = trace(
        replicate,
        [NeverStop],
        population=POPULATION,
        accrual={"max_patients": 70},
        outcome={
            "mean": mean,
            "coefficients": {"age": 0.1, "stage": {"late": 2}},
            "delay": {"type": "exponential", "mean": "9 days"},
            "dropout": 0.1,
        },
        analysis={"adjust_for": covariates, "level": 0.9},
        monitor={"type": "never", "looks": {"first": 25, "every": 14}},
    )
    assert len(traced.looks) >= 2
    for look in traced.looks.itertuples():
        seen = traced.patients[traced.patients.outcome_day <= look.day]
        expected = least_squares(seen, covariates, 0.9)
        assert (look.estimate, look.lower, look.upper) == pytest.approx(expected, abs=1e-7)


def test_constant_and_duplicated_covariates_change_nothing(tmp_path):
    x, y = np.random.default_rng(1).normal(size=(2, 40))
    pd.DataFrame({"x": x, "twin": 3 * x + 1, "same": 0.1, "y": y}).to_csv(tmp_path / "p.csv")
    traced = trace(
        population={"file": tmp_path / "p.csv", "sampling": "in_order"},
        outcome={"column": "y"},
        analysis={"adjust_for": ["same", "x", "twin"]},
    )
    found = traced.result[["estimate", "lower", "upper"]].iloc[0].tolist()
    assert found == pytest.approx(least_squares(traced.patients, ["x"]))


def test_identical_outcomes_give_no_estimate_and_so_no_false_certainty(tmp_path):
    (tmp_path / "p.csv").write_text("y\n0.1\n0.1\n")
    result = trace(population={"file": tmp_path / "p.csv"}, outcome={"column": "y"}).result
    assert result.no_estimate[0]
    assert not result.reject[0]
