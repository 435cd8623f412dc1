"""Results by subgroup, and outcomes by arm."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from lifelines import CoxPHFitter
from lifelines.statistics import logrank_test

import trialconduct as tc
from tests.fast.test_equality import assert_same
from tests.helpers import arms, problems, row, run, scenario, trace

HER2 = {"type": "categorical", "levels": {"HER2+": 0.4, "HER2-": 0.6}}
PEOPLE = {"covariates": {"tumour": HER2, "age": {"type": "normal", "mean": 60, "sd": 10}}}
BY_TUMOUR = {"by": "tumour", "levels": {"HER2+": 0.3, "HER2-": 0.9}}
BY_AGE = {"covariate": "age", "cuts": [60]}
STOPPED = {"type": "group_sequential", "looks": [60, 120], "alpha": 0.4, "after_stop": "end"}


def subgroups_of(patients):
    patients = patients.assign(treated=1 * (patients.arm == "treated"))
    return {
        "tumour_HER2_plus": patients[patients.tumour == "HER2+"],
        "tumour_HER2_minus": patients[patients.tumour == "HER2-"],
        "age_under_60": patients[patients.age < 60],
        "age_60_and_over": patients[patients.age >= 60],
    }


@pytest.mark.slow
def test_each_subgroup_gets_the_trials_model_and_margin_on_the_data_at_the_end():
    traced = trace(
        arms=arms(BY_TUMOUR),
        population=PEOPLE,
        accrual={"max_patients": 160},
        outcome={"delay": "20 days", "dropout": 0.1, "coefficients": {"age": 0.1}},
        analysis={"subgroups": BY_AGE, "adjust_for": ["age", "tumour"], "margin": 0.15},
        monitor=STOPPED,
    )
    result, verdicts = traced.result.iloc[0], set()
    assert result.outcomes_arm + result.outcomes_control < result.randomized_total - 15
    for name, own in subgroups_of(traced.patients).items():
        fit = smf.ols("outcome ~ treated + age + tumour", own).fit()
        lower, upper = fit.conf_int().loc["treated"]
        assert result[f"subgroup_{name}_patients"] == len(own)
        assert result[f"subgroup_{name}_outcomes"] == fit.nobs
        assert result[f"subgroup_{name}_estimate"] == pytest.approx(fit.params.treated)
        assert result[f"subgroup_{name}_reject"] == (not lower <= 0.15 <= upper)
        verdicts.add(result[f"subgroup_{name}_reject"])
    assert verdicts == {0, 1}


@pytest.mark.slow
def test_a_survival_subgroup_is_censored_at_the_final_analysis():
    traced = trace(
        arms=arms(BY_TUMOUR),
        population=PEOPLE,
        accrual={"max_patients": 200},
        outcome={"type": "survival", "median": "40 days", "max_events": 110},
        analysis={"subgroups": BY_AGE},
    )
    result, patients = traced.result.iloc[0], traced.patients
    patients["event"] = patients.outcome_day.notna()
    patients["days"] = patients.outcome_day.fillna(result.duration_days) - patients.randomized_day
    assert result.outcomes_arm == patients.event[patients.arm == "treated"].sum()
    for name, own in subgroups_of(patients).items():
        fit = CoxPHFitter().fit(own[["days", "event", "treated"]], "days", "event")
        one, other = (group for _, group in own.groupby("treated"))
        p = logrank_test(one.days, other.days, one.event, other.event).p_value
        assert result[f"subgroup_{name}_outcomes"] == own.event.sum()
        assert result[f"subgroup_{name}_estimate"] == pytest.approx(
            fit.hazard_ratios_.treated, 1e-3
        )
        assert result[f"subgroup_{name}_reject"] == (p < 0.05)


def test_a_ratio_is_averaged_as_one_and_asking_changes_no_trial():
    sections = {"arms": arms(2), "population": PEOPLE, "outcome": {"type": "binary", "risk": 0.4}}
    plain, asked = (
        tc.run(scenario(analysis=each, **sections), replicates=20, workers=1, engine="events")
        for each in ({}, {"subgroups": "tumour"})
    )
    assert asked.replicates[plain.replicates.columns].equals(plain.replicates)
    ratios = asked.replicates.subgroup_tumour_HER2_minus_estimate
    mean = asked.summary.subgroup_tumour_HER2_minus_estimate[0]
    assert mean == pytest.approx(np.exp(np.log(ratios).mean()))
    assert "tumour HER2-" in str(asked)


@pytest.mark.parametrize("controls", ["concurrent", "all", "period_adjusted"])
def test_in_a_platform_a_subgroup_of_everyone_is_the_whole_analysis(controls):
    rows = run(
        3,
        arms={"control": {}, "a": {"max_patients": 8}, "b": {"opens": "12 days"}},
        population={"covariates": {"sex": {"type": "bernoulli", "p": 1}}},
        outcome={"delay": "3 days"},
        analysis={"controls": controls, "subgroups": "sex"},
    ).replicates
    assert rows.subgroup_sex_1_estimate.tolist() == pytest.approx(rows.estimate.tolist())
    assert rows.outcomes_control.tolist() == rows.controls_used.tolist()
    assert rows.subgroup_sex_0_inestimable.all()
    assert not rows.subgroup_sex_0_reject.any()


def test_one_arm_has_subgroups_and_no_controls():
    analysis = {"against": 0, "subgroups": "tumour"}
    found = row(2, arms={"drug": {}}, population=PEOPLE, analysis=analysis)
    assert (found["outcomes_arm"], found["outcomes_control"]) == (40, None)
    assert found["subgroup_tumour_HER2_plus_estimate"] is not None


def test_sites_stay_in_their_groups_unless_named_or_asked_for():
    sites = {"big": {"rate": "1/day"}, "small": {"count": 3, "rate": "1/day"}}

    def labels(levels, **sections):
        effect = {"by": "site", "levels": levels, "others": 0}
        source = scenario(arms=arms(effect), accrual={"rate": None, "sites": sites}, **sections)
        return [each.label.removeprefix("site ") for each in tc.load(source).usual.plan.subgroups]

    assert labels({"big": 1}) == ["big", "small"]
    assert labels({"small 2": 1}) == ["big", "rest of small", "small 2"]
    assert len(labels({"big": 1}, analysis={"subgroups": "site"})) == 4


def test_what_is_refused():
    assert (
        "cuts" in problems(population=PEOPLE, analysis={"subgroups": "age"})["analysis.subgroups.0"]
    )
    accrual = {"rate": None, "sites": {"all": {"count": 101, "rate": "1/day"}}}
    assert "101" in problems(accrual=accrual, analysis={"subgroups": "site"})["analysis.subgroups"]


STEPS = [{"from": 0, "effect": 2}, {"from": "9 days", "effect": BY_TUMOUR}]
SURVIVAL = {"type": "survival", "median": "20 days", "entry_lag": "2 days"}
LOST = {"dropout": {"share": 0.3, "by": "20 days"}}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("outcome", "own", "analysis"),
    [
        ({"delay": "9 days"}, {"sd": 2, "dropout": 0.3}, {"adjust_for": ["age"], "margin": 0.1}),
        ({"type": "binary", "risk": 0.3}, {"dropout": 0.3}, {"test": "score"}),
        (SURVIVAL, LOST | {"effect": STEPS}, {"strata": "tumour"}),
        (SURVIVAL, {"effect": STEPS}, {"test": {"type": "rmst", "at": "15 days"}}),
    ],
)
def test_the_engines_agree(outcome, own, analysis):
    source = scenario(
        arms={"control": {}, "treated": {"effect": BY_TUMOUR} | own},
        population=PEOPLE,
        accrual={"max_patients": 150, "process": "poisson"},
        enrollment={"batch_every": "1 week", "screen_failure": 0.2},
        outcome=outcome,
        analysis=analysis | {"subgroups": {"covariate": "age", "cuts": [40, 60]}},
        monitor=STOPPED | {"after_stop": "follow", "looks": [40, 90]},
    )
    assert assert_same(source, 12).stopped_early.any()
