import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from lifelines import CoxPHFitter
from scipy import stats
from statsmodels.duration.survfunc import survdiff
from statsmodels.stats.proportion import proportion_confint

from tests.helpers import SGPV, NeverStop, arms, assert_agrees, row, trace
from tests.strategies import POPULATION

COVARIATES = st.lists(st.sampled_from(["age", "sex", "stage"]), unique=True)


def model_columns(patients, covariates):
    return pd.get_dummies(patients[[*covariates, "arm"]], drop_first=True).astype(float)


def interval_of(traced):
    return traced.result[["estimate", "lower", "upper"]].iloc[0].tolist()


@settings(max_examples=30)
@given(st.integers(1, 500), COVARIATES, st.booleans())
def test_binary_analyses_agree_with_statsmodels(replicate, covariates, by_odds):
    traced = trace(
        replicate,
        population=POPULATION,
        accrual={"max_patients": 150},
        outcome={
            "type": "binary",
            "risk": 0.4,
            "scale": "odds_ratio" if by_odds else "risk_difference",
        },
        analysis={"adjust_for": covariates},
    )
    y, x = traced.patients.outcome, sm.add_constant(model_columns(traced.patients, covariates))
    fit = sm.Logit(y, x).fit(disp=0) if by_odds else sm.OLS(y, x).fit(cov_type="HC1")
    se = fit.bse["arm_treated"] * (1 if by_odds else np.sqrt(148 / 150))
    expected = fit.params["arm_treated"] + np.array([0, -1, 1]) * stats.norm.ppf(0.975) * se
    assert interval_of(traced) == pytest.approx(np.exp(expected) if by_odds else expected, rel=1e-5)


def test_strata_are_intercepts_for_each_combination():
    traced = trace(
        population=POPULATION, analysis={"strata": ["sex", {"covariate": "age", "cuts": 60}]}
    )
    fit = sm.OLS.from_formula("outcome ~ arm + C(sex) * (age >= 60)", traced.patients).fit()
    expected = [fit.params["arm[T.treated]"], *fit.conf_int().loc["arm[T.treated]"]]
    assert interval_of(traced) == pytest.approx(expected)


def replayed(tmp_path, data, outcome, **analysis):
    pd.DataFrame(data).to_csv(tmp_path / "p.csv", index=False)
    return trace(
        population={"file": tmp_path / "p.csv"},
        accrual={"max_patients": None},
        outcome=outcome,
        randomizer={"type": "recorded", "column": "arm"},
        analysis=analysis,
    )


@settings(max_examples=25)
@given(st.integers(1, 500), COVARIATES, st.booleans())
def test_cox_and_log_rank_agree_with_other_libraries_under_ties(
    tmp_path, seed, covariates, stratify
):
    generator, n = np.random.default_rng(seed), 120
    data = pd.DataFrame(
        {
            "arm": generator.choice(["control", "treated"], n),
            "age": generator.normal(60, 10, n),
            "sex": generator.integers(0, 2, n),
            "stage": generator.choice(["a", "b", "c"], n),
            "centre": generator.integers(0, 3, n),
            "time": generator.integers(1, 12, n),
            "status": generator.integers(0, 2, n),
        }
    )
    outcome = {"type": "survival", "column": "time", "event_column": "status", "unit": "days"}
    strata = ["centre"] * stratify
    traced = replayed(tmp_path, data, outcome, adjust_for=covariates, strata=strata)
    columns = model_columns(data, covariates).join(data[["time", "status", *strata]])
    exactly = {"precision": 1e-12, "r_precision": 1e-14}
    cox = CoxPHFitter().fit(columns, "time", "status", strata=strata or None, fit_options=exactly)
    expected = [cox.params_["arm_treated"], *cox.confidence_intervals_.loc["arm_treated"]]
    assert np.log(interval_of(traced)) == pytest.approx(expected, abs=1e-5)
    if not covariates:
        chi_square, _ = survdiff(data.time, data.status, data.arm, strata=data.centre * stratify)
        assert traced.events.z.iloc[-1] ** 2 == pytest.approx(chi_square)


def test_a_look_takes_unreported_patients_as_free_of_the_event():
    outcome = {"type": "survival", "median": "20 days", "entry_lag": "5 days"}
    monitor = {"type": "never", "looks": ["35 days"]}
    traced = trace(plugins=[NeverStop], outcome=outcome, monitor=monitor)
    p = traced.patients.query("randomized_day < 35")
    event = p.outcome_day <= 35
    time = p.outcome.where(event, 35 - p.randomized_day)
    assert traced.looks.z[0] ** 2 == pytest.approx(survdiff(time, event, p.arm)[0])
    assert (p.outcome_day - p.randomized_day).tolist() == pytest.approx(p.outcome + 5)


@pytest.mark.parametrize(
    ("y", "x", "informative"),
    [
        ([0, 0, 0, 0, 1, 0, 1, 1], [1, 2, 3, 4, 1, 2, 3, 4], False),
        ([0, 0, 0, 1, 0, 1, 1, 1], [1, 2, 3, 4, 1, 2, 3, 4], False),
        ([0, 1, 0, 0, 1, 1, 0, 0], [0, 0, 0, 1, 0, 0, 0, 1], True),
    ],
    ids=["zero cell", "separation", "a level with no events"],
)
def test_separation_of_the_arms_is_uninformative(tmp_path, y, x, informative):
    data = {"arm": ["control"] * 4 + ["treated"] * 4, "y": y, "x": x}
    result = replayed(tmp_path, data, {"type": "binary", "column": "y"}, adjust_for="x").result
    assert result.no_estimate[0] != informative
    if informative:
        assert result.estimate[0] == pytest.approx(4)


@pytest.mark.slow
@pytest.mark.parametrize(
    "outcome", [{"type": "binary", "risk": 1e-9}, {"type": "survival", "median": "900 years"}]
)
@pytest.mark.parametrize("kind", ["sgpv", "posterior", "group_sequential"])
def test_no_events_never_stop_a_trial(outcome, kind):
    regions = {"trivial": [0.9, 1.1], "meaningful": [0.5, 2]}
    rule = {"planned_outcomes": 99, "futility": {"z": 1}} if kind == "group_sequential" else regions
    monitor = {"type": kind, "looks": {"every": "3 days"}, **rule}
    summary = row(5, outcome=outcome, monitor=monitor, max_duration="50 days")
    assert (summary["stopped_early"], summary["reject"], summary["no_estimate"]) == (0, 0, 1)


def test_one_arm_gets_the_one_sample_t_interval():
    traced = trace(arms={"drug": {"effect": 1}}, outcome={"mean": 10}, analysis={"against": 10.5})
    ends = stats.ttest_1samp(traced.patients.outcome, 10.5).confidence_interval()
    assert interval_of(traced)[1:] == pytest.approx(np.array(ends) - 10.5)
    assert traced.result.true_effect[0] == 0.5


def test_one_arm_gets_wilsons_interval_and_the_binomial_power():
    sections = {
        "arms": {"drug": {}},
        "outcome": {"type": "binary", "risk": 0.4, "scale": "risk_difference"},
        "analysis": {"against": 0.2, "alternative": "greater"},
    }
    traced = trace(**sections)
    ends = proportion_confint(traced.patients.outcome.sum(), 40, method="wilson")
    assert interval_of(traced)[1:] == pytest.approx(np.array(ends) - 0.2)
    summary = row(1000, **sections)
    assert_agrees(summary, "reject", stats.binom.sf(8 + 1.96 * np.sqrt(6.4), 40, 0.4))
    assert summary["randomized_control"] is summary["guess_rate"] is None
    assert row(9, monitor=SGPV | {"looks": {"every": 5}}, **sections)["looks"] > 1


def test_a_ratios_summary_is_a_ratio_with_bias_on_the_log_scale():
    summary = row(
        400,
        arms=arms(0.5),
        accrual={"max_patients": 200},
        outcome={"type": "survival", "median": "9 days"},
    )
    assert summary["true_effect"] == 0.5
    assert summary["bias"] == pytest.approx(np.log(summary["estimate"] / 0.5))
    assert_agrees(summary, "estimate", 0.5)
    assert_agrees(summary, "coverage", 0.95)


@pytest.mark.parametrize("scale", ["odds_ratio", "risk_difference"])
def test_one_arm_with_no_responses_is_evidence_on_either_scale(scale):
    outcome = {"type": "binary", "risk": 1e-9, "scale": scale}
    assert row(3, arms={"drug": {}}, outcome=outcome, analysis={"against": 0.3})["reject"] == 1
