"""Users' own outcomes and analyses."""

import math

import jsonschema
import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from scipy import stats

import trialconduct as tc
from tests.fast.test_equality import assert_same
from tests.helpers import (
    ROOT,
    SGPV,
    arms,
    assert_agrees,
    problems,
    row,
    run,
    scenario,
    trace,
    valid,
)
from tests.strategies import POPULATION, compilable
from trialconduct.report.description import description_text

SHOWN = [ROOT / "docs/plugins" / f"{name}.py" for name in ("long_tailed", "gompertz", "wilcoxon")]
SKEWED = {"type": "long_tailed", "sigma": 0.8}
GOMPERTZ = {"type": "gompertz", "hazard_a_year": 2, "doubling_years": 0.5}
COUNT = {"type": "count", "rate": "1/week", "exposure": "2 weeks"}
SEQUENTIAL = {"type": "group_sequential", "looks": [15, 30]}


def outcome_of(value, **members):
    return type(
        "Mine", (tc.OwnOutcome,), {"name": "mine", "value": lambda _, p: value(p), **members}
    )


def analysis_of(analyze, **members):
    members |= {"name": "mine", "analyze": lambda _, data: analyze(data)}
    return type("Mine", (tc.OwnAnalysis,), members)


class Exponential(tc.OwnOutcome):
    name = "exponential"
    settings: tc.OwnEventTimeSettings
    effect_is_estimand = True

    def value(self, patients):
        hazard = math.log(2) / 10 * np.exp(patients.predictor + patients.effect)
        return -np.log1p(-patients.u) / hazard


class Normal(tc.OwnOutcome):
    name = "normal"
    effect_is_estimand = True

    def value(self, patients):
        return stats.norm.ppf(patients.u) + patients.predictor + patients.effect


def t_test(data):
    test = stats.ttest_ind(data.outcome[data.treated], data.outcome[~data.treated])
    difference = data.outcome[data.treated].mean() - data.outcome[~data.treated].mean()
    return {"estimate": difference, "se": difference / test.statistic, "df": test.df}


@pytest.mark.slow
@settings(max_examples=12)
@given(compilable().filter(lambda each: each["outcome"]["type"] in ("continuous", "survival")))
def test_a_copy_of_a_built_in_outcome_gives_its_trials_on_both_engines(source):
    # A user's outcome takes no steps, and has no sd for an arm to change.
    assume("'from'" not in str(source["arms"]) and "'sd'" not in str(source["arms"]))
    # Nor has it a curve, by which a margin could become days of restricted mean.
    assume(not ("margin" in source["analysis"] and "rmst" in str(source["analysis"])))
    outcome = source["outcome"]
    for key in ("cure_fraction", "distribution", "effect_starts"):
        outcome.pop(key, None)
    ours = tc.run(valid(source), replicates=4, workers=1).replicates
    outcome["type"] = "exponential" if outcome.pop("median", None) else "normal"
    theirs = assert_same(source, 4, plugins=[Exponential, Normal])
    pd.testing.assert_frame_equal(theirs, ours, rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    "monitor", [SEQUENTIAL, SGPV | {"trivial": [-0.3, -0.1], "looks": {"first": 9, "every": 5}}]
)
def test_a_copy_of_the_built_in_analysis_gives_its_trials(monitor):
    sections = {"arms": arms(0.4), "monitor": monitor, "outcome": {"delay": "5 days"}}
    plugin = analysis_of(t_test, allows_for=["margin"])
    theirs = run(30, [plugin], analysis={"test": "mine", "margin": -0.2}, **sections).replicates
    ours = run(30, analysis={"margin": -0.2}, **sections).replicates
    pd.testing.assert_frame_equal(theirs, ours, rtol=1e-6)


def of_everything(data):
    """A z that changes with any entry of the data, and with their order."""
    days = 0 if data.days is None else data.days
    entries = (
        data.outcome + days / 7 + data.covariates.sum(axis=1) / 60 + data.stratum + data.treated
    )
    return 2 * math.sin(entries @ np.linspace(1, 2, len(entries)))


@pytest.mark.slow
@pytest.mark.parametrize("states_information", [False, True])
@pytest.mark.parametrize(
    "outcome",
    [
        {"delay": {"type": "exponential", "mean": "9 days"}, "dropout": 0.2},
        {"type": "survival", "median": "20 days", "dropout": {"share": 0.3, "by": "1 month"}},
        COUNT | {"dropout": {"share": 0.3, "by": "1 month"}},
    ],
    ids=["measured", "survival", "count"],
)
def test_both_engines_give_an_analysis_the_same_data(outcome, states_information):
    def analyze(data):
        stated = {"information": data.treated.sum()} if states_information else {}
        return {"z": of_everything(data), **stated}

    plugin = analysis_of(
        analyze,
        outcomes=["continuous", "survival", "count"],
        allows_for=["adjust_for", "strata"],
        states_information=states_information,
    )
    source = scenario(
        population=POPULATION,
        enrollment={"batch_every": "3 days", "screen_failure": 0.2},
        outcome=outcome | {"entry_lag": {"type": "uniform", "min": 0, "max": "4 days"}},
        analysis={"test": "mine", "adjust_for": ["age"], "strata": ["sex"]},
        monitor=SEQUENTIAL
        | {
            "alpha": 0.4,
            "looks": ["2 days", "25 days", 20],
            "decision_delay": "4 days",
            "last_look": "interim",
        },
    )
    assert 0 < assert_same(source, 25, plugins=[plugin]).stopped_early.mean() < 1


def test_the_example_outcomes_have_their_distributions_and_stay_paired():
    def patients(outcome, effect):
        return trace(
            1, SHOWN, outcome=outcome, arms=arms(effect), accrual={"max_patients": 600}
        ).patients

    plain, shifted = patients(SKEWED, 0), patients(SKEWED, 0.5)
    assert stats.kstest(plain.outcome, stats.lognorm(0.8).cdf).pvalue > 1e-4
    assert np.allclose(shifted.outcome - plain.outcome, 0.5 * (plain.arm == "treated"))
    timed = patients(GOMPERTZ, 0.5)
    hazard = 2 * 0.5 / math.log(2) * (2 ** (timed.outcome / 365.25 / 0.5) - 1)
    assert stats.kstest(hazard * np.where(timed.arm == "treated", 0.5, 1), "expon").pvalue > 1e-4


def test_the_example_test_is_scipys_on_just_the_outcomes_that_are_in():
    traced = trace(
        1,
        SHOWN,
        outcome=SKEWED | {"delay": {"type": "exponential", "mean": "9 days"}, "dropout": 0.1},
        analysis={"test": "wilcoxon", "margin": -0.3},
        monitor=SEQUENTIAL | {"looks": ["25 days"]},
    )
    seen, look = traced.patients.query("outcome_day <= 25"), traced.looks.iloc[0]
    treated, control = (seen.outcome[seen.arm == arm] for arm in ("treated", "control"))
    assert look.z == pytest.approx(stats.ranksums(treated + 0.3, control).statistic)
    assert look.estimate == pytest.approx(treated.mean() - control.mean())


@pytest.mark.slow
def test_the_example_test_keeps_its_level_at_a_margin_under_batches_and_dated_looks():
    summary = row(
        800,
        SHOWN,
        arms=arms(-0.3),
        accrual={"max_patients": 80},
        enrollment={"batch_every": "1 week"},
        outcome=SKEWED | {"delay": "1 week"},
        analysis={"test": "wilcoxon", "margin": -0.3, "alternative": "greater"},
        monitor=SEQUENTIAL | {"alpha": 0.2, "spending": "pocock", "looks": ["5 weeks", "9 weeks"]},
    )
    assert_agrees(summary, "reject_at_stop", 0.2)


@pytest.mark.slow
@pytest.mark.parametrize("outcome", [{"type": "survival", "median": "9 days"}, COUNT], ids=str)
def test_an_analysis_gets_the_follow_up_and_the_covariates_known_at_the_look(outcome):
    told = []
    plugin = analysis_of(
        told.append, outcomes=["survival", "count"], allows_for=["adjust_for", "strata"]
    )
    traced = trace(
        1,
        [plugin],
        population=POPULATION,
        outcome=outcome,
        analysis={"test": "mine", "adjust_for": ["age"], "strata": ["sex"]},
        max_duration="20.5 days",
    )
    data, patients = told[-1], traced.patients
    assert list(data.days) == list(patients.followed_days)
    assert list(data.outcome) == list(patients.get("event", patients.get("events")))
    assert list(data.covariates[:, 0]) == list(patients.age)
    assert list(data.stratum) == list(patients.sex)
    assert list(data.treated) == list(patients.arm == "treated")
    assert traced.result.no_estimate[0]


@pytest.mark.slow
def test_an_analysis_may_state_its_information():
    plugin = analysis_of(
        lambda data: {"z": 0.1, "information": len(data.outcome) ** 2}, states_information=True
    )
    looks = trace(
        1, [plugin], analysis={"test": "mine"}, monitor=SEQUENTIAL | {"looks": [20]}
    ).looks
    assert looks.information[0] == pytest.approx(1 / 4)


def test_a_z_that_is_no_number_is_no_test_however_clear_the_effect():
    plugin = analysis_of(lambda data: {"z": math.nan})
    assert not trace(1, [plugin], arms=arms(9), analysis={"test": "mine"}).result.reject[0]


def test_an_outcome_may_take_several_numbers_and_covariates_by_name(tmp_path):
    def value(patients):
        first, second = patients.u
        return np.where(
            patients.covariate("stage") == "late", patients.covariate("age"), first - second
        )

    plugins = [outcome_of(value, numbers=2)]
    sections = {"population": POPULATION, "accrual": {"max_patients": 600}}
    traced = trace(1, plugins, outcome={"type": "mine"}, **sections)
    patients = traced.patients
    is_late = patients.stage == "late"
    assert (patients.outcome == patients.age).equals(is_late)
    assert stats.kstest(patients.outcome[~is_late], stats.triang(0.5, -1, 2).cdf).pvalue > 1e-4
    assert math.isnan(traced.result.error[0])
    patients[["stage", "age"]].to_csv(file := tmp_path / "real.csv", index=False)
    real = trace(1, plugins, outcome={"type": "mine"}, population={"file": str(file)}).patients
    assert (real.outcome == real.age).equals(real.stage == "late")


@pytest.mark.parametrize(
    ("value", "words"),
    [
        (lambda p: 1 / 0, f"{__file__}, line"),
        (lambda p: 3.0, "a number for each patient"),
        (lambda p: None, "returned None"),
        (lambda p: p.u.astype(str), "a number for each patient"),
        (lambda p: p.u * math.nan, "returned nan"),
        (lambda p: np.random.default_rng().random(len(p.u)), "asked again"),
        (lambda p: p.u - p.u.mean(), "asked again"),
        (lambda p: p.u + p.predictor, "never reads `patients.effect`"),
        (lambda p: p.u + p.effect, "never reads `patients.predictor`"),
        (lambda p: p.covariate("agee"), "did you mean 'age'"),
        (lambda p: p.covariate("site"), "use `patients.predictor`"),
    ],
)
def test_an_outcome_that_misbehaves_is_refused_at_load(value, words):
    refused = problems(
        [outcome_of(value)],
        arms=arms(0.5),
        population=POPULATION,
        accrual={"rate": None, "sites": {"clinic": {"count": 2, "rate": "1/day"}}},
        outcome={"type": "mine", "coefficients": {"sex": 1}},
    )
    assert words in refused["outcome.type"]


@pytest.mark.parametrize(
    ("analyze", "words"),
    [
        (lambda data: 1 / 0, f"{__file__}, line"),
        (lambda data: 1.96, 'must return {"z"'),
        (lambda data: {"z": 1, "p": 0.3}, "'p' is none of"),
        (lambda data: {"z": data.outcome}, "one number"),
        (lambda data: {"estimate": 1}, "go together"),
        (lambda data: {"estimate": 1, "se": -1}, "negative"),
        (lambda data: {"z": 1, "information": 3}, "states_information"),
    ],
)
def test_an_analysis_that_misbehaves_fails_the_run(analyze, words):
    with pytest.raises(tc.ReplicateError) as failure:
        run(2, [analysis_of(analyze)], analysis={"test": "mine"})
    assert words in str(failure.value)
    assert failure.value.in_plugin


@pytest.mark.parametrize(
    ("sections", "key", "words"),
    [
        ({"outcome": SKEWED | {"sigm": 1}}, "outcome.sigm", "did you mean 'sigma'"),
        ({"outcome": {"type": "gompertz"}}, "outcome.hazard_a_year", "missing"),
        ({"outcome": {"type": "long_taild"}}, "outcome.type", "did you mean 'long_tailed'"),
        ({"outcome": {"type": "ordinal"}}, "outcome.type", "--plugin"),
        ({"outcome": SKEWED | {"column": "y"}}, "outcome.column", "generates"),
        (
            {"outcome": SKEWED, "arms": {"a": {}}, "analysis": {"against": 0}},
            "outcome.type",
            "control",
        ),
        ({"analysis": {"test": "van_elteren"}}, "analysis.test", "--plugin"),
        (
            {"analysis": {"test": {"type": "wilcoxon", "exact": 1}}},
            "analysis.test.exact",
            "no such",
        ),
        ({"analysis": {"test": "wilcoxon"}, "outcome": GOMPERTZ}, "analysis.test", "`outcomes`"),
        ({"analysis": {"test": "wilcoxon", "strata": "sex"}}, "analysis.strata", "`allows_for`"),
    ],
)
def test_settings_that_a_plugin_cannot_serve_are_refused(sections, key, words):
    assert words in problems(SHOWN, population=POPULATION, **sections)[key]


@pytest.mark.parametrize(
    ("plugin", "words"),
    [
        (outcome_of(None, name="count"), "is taken"),
        (type("Bare", (tc.OwnOutcome,), {"name": "bare"}), "no `value` method"),
        (outcome_of(None, numbers=0), "from 1 to 100"),
        (analysis_of(None, allows_for="margin"), "write a list"),
        (analysis_of(None, on_look=None), "never called"),
    ],
)
def test_a_faulty_class_is_refused(plugin, words):
    assert words in problems([plugin])[""]


@pytest.mark.slow
def test_check_and_the_schema_know_of_them():
    source = scenario(outcome=SKEWED, analysis={"test": "wilcoxon"})
    text = " ".join(description_text(tc.load(source, plugins=SHOWN)).split())
    assert "long_tailed: your own measured outcome (sigma 0.8)" in text
    assert "wilcoxon" in text
    jsonschema.validate(source, tc.schema(plugins=SHOWN))
    assert not jsonschema.Draft202012Validator(tc.schema(plugins=SHOWN[:2])).is_valid(
        source | {"analysis": {"test": {"type": "wilcoxon"}}}
    )


def test_an_installed_package_offers_them_by_entry_point(tmp_path, monkeypatch):
    (tmp_path / "our_models.py").write_text(SHOWN[0].read_text() + SHOWN[2].read_text())
    (info := tmp_path / "our_models-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: our-models\nVersion: 1\n")
    entries = "long_tailed = our_models:LongTailed\nwilcoxon = our_models:Wilcoxon\n"
    (info / "entry_points.txt").write_text(f"[trialconduct.plugins]\n{entries}")
    monkeypatch.syspath_prepend(tmp_path)
    sections = {"outcome": SKEWED, "analysis": {"test": "wilcoxon"}}
    pd.testing.assert_frame_equal(trace(**sections).result, trace(1, SHOWN, **sections).result)


@pytest.mark.slow
def test_they_reach_the_workers():
    source = scenario(outcome=SKEWED, analysis={"test": "wilcoxon"}, replicates=40)
    one, two = (tc.run(source, plugins=SHOWN, workers=each).replicates for each in (1, 2))
    pd.testing.assert_frame_equal(one, two, check_exact=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new"), [("+ patients.eff", "- patients.eff"), ("ddof=1", "ddof=9")]
)
def test_a_saved_run_does_not_go_on_with_changed_code(tmp_path, old, new):
    code = SHOWN[0].read_text() + SHOWN[2].read_text()
    (file := tmp_path / "mine.py").write_text(code)
    source = scenario(arms=arms(0.3), outcome=SKEWED, analysis={"test": "wilcoxon"})
    options = {"plugins": [file], "workers": 1, "out": tmp_path / "run"}
    tc.run(source, replicates=40, **options)
    assert len(tc.run(source, replicates=60, **options).replicates) == 60
    file.write_text(code.replace(old, new) + "\n")
    with pytest.raises(tc.InputError, match="a plugin"):
        tc.run(source, replicates=80, **options)
