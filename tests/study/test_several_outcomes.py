"""Runs with several outcomes: their tables, saving them, and calibrating on them."""

import shutil

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import trialconduct as tc
from trialconduct.study.enrollment_curves import enrollments
from trialconduct.study.results import run_study
from trialconduct.study.store import Store
from trialconduct.study.targets import outcome_aimed_at, read_target
from trialconduct.study.workers import Workers

pytestmark = pytest.mark.slow

TRIAL = {
    "replicates": 12,
    "start": "2027-01-01",
    "arms": {"control": {}, "drug": {"effects": {"marker": 1, "score": 0.8, "os": 0.6}}},
    "accrual": {"max_patients": 60, "sites": {"town": {"count": 2, "rate": "10/month"}}},
    "outcomes": {
        "marker": {"type": "continuous", "delay": "1 month", "hypothesis": False},
        "score": {"type": "continuous", "delay": "2 months"},
        "os": {"type": "survival", "median": "6 months", "max_events": 30},
    },
    "analysis": {"multiplicity": "holm"},
    "deadlines": {"events": {"milestone": "event_target", "by": "2027-10-15"}},
    "what_if": {"accrual.max_patients": [60, 80]},
    "reference": {"accrual.max_patients": 60},
}
TWO = {
    "arms": {"control": {}, "drug": {"effects": {"first": 3, "second": 0.5}}},
    "accrual": {"rate": "1/day", "max_patients": 40},
    "outcomes": {"first": {"type": "continuous"}, "second": {"type": "continuous"}},
    "analysis": {"alternative": "greater", "multiplicity": "bonferroni"},
}


@pytest.fixture(scope="module")
def results():
    return tc.run(TRIAL, workers=1)


def of(results, outcome, variant=1):
    return results.replicates.query("variant == @variant and outcome == @outcome")


def test_the_tidy_table_names_each_figure_s_outcome(results):
    table = results.table
    assert not table.duplicated(["variant", "arm", "outcome", "measure"]).any()
    effects = table.query("variant == 1 and measure == 'true_effect'")
    assert (
        dict(zip(effects.outcome, effects.value, strict=True)) == TRIAL["arms"]["drug"]["effects"]
    )


def test_a_later_outcome_has_its_own_milestones_and_deadline(results):
    milestones = results.milestones.query("variant == 1").set_index("milestone")
    assert milestones.index.is_unique
    assert milestones.outcome["event_target"] == "os"
    assert pd.isna(milestones.outcome["last_patient"])
    days = np.sort(of(results, "os").duration_days)
    assert milestones.day_p50["event_target"] == days[5]
    in_time = np.mean(days < (pd.Timestamp("2027-10-16") - pd.Timestamp("2027-01-01")).days)
    assert 0 < in_time < 1
    said = " ".join(results.text().split())
    assert f"(event target on os by 15 Oct 2027) is met in {100 * in_time:.0f}" in said
    assert "Event 30 of os comes around" in said


def test_sites_count_each_patient_once(results):
    assert results.sites.groupby("variant").patients.sum().tolist() == pytest.approx([60, 80])


def test_each_outcome_is_set_against_the_same_outcome_of_the_reference(results):
    gains = results.summary.query("variant == 2").set_index("outcome").effective_size_gain
    for outcome in TRIAL["outcomes"]:
        theirs, ours = (of(results, outcome, each).interval_width.mean() for each in (1, 2))
        assert gains[outcome] == pytest.approx(80 * ((theirs / ours) ** 2 - 1))
    assert results.summary.effective_size_gain_by_power.isna().all()  # its alpha is shared


@pytest.mark.usefixtures("no_charts")
def test_a_saved_run_resumes_and_reopens(results, tmp_path, simulated):
    tc.run(TRIAL, replicates=5, workers=1, out=tmp_path)
    simulated.clear()
    tc.run(TRIAL, workers=1, out=tmp_path)
    assert min(simulated) == 6
    again = tc.load_results(tmp_path)
    for table in ("summary", "replicates", "comparisons", "milestones", "table"):
        pd.testing.assert_frame_equal(getattr(again, table), getattr(results, table))
    assert again.text() == results.text()


@pytest.mark.usefixtures("no_charts")
def test_the_tables_of_a_run_that_cannot_be_loaded_keep_their_outcomes(tmp_path):
    (sites := tmp_path / "data/sites.csv").parent.mkdir()
    sites.write_text("site,rate\nnorth,10/month\nsouth,10/month\n")
    trial = TRIAL | {"accrual": {"max_patients": 60, "site_list": {"file": str(sites)}}}
    saved = tc.run(trial, replicates=3, workers=1, out=tmp_path / "run")
    shutil.rmtree(sites.parent)
    tables = tc.load_results(tmp_path / "run")
    assert "no report can be made" in tables.notes[-1]
    assert tables.table.outcome.tolist() == saved.table.outcome.tolist()
    assert tables.milestones.outcome.dropna().tolist() == ["os", "os"]
    assert "arm: drug, outcome: os" in tables.text()


def test_precision_holds_for_the_hypotheses_together():
    """Each of these is rejected in about 1 trial in 6, and one of the four in half of trials."""
    outcomes = {name: {"type": "continuous"} for name in "abcd"}
    arms = {"control": {}, "drug": {"effects": dict.fromkeys(outcomes, 0.5)}}
    trial = {"arms": arms, "accrual": {"rate": "1/day", "max_patients": 16}, "outcomes": outcomes}
    summary = tc.run(trial, replicates=20, precision=0.05, workers=1).summary
    assert summary.reject_any_mcse.max() <= 0.05


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {
            "monitor": {
                "type": "review",
                "looks": [10],
                "resize": {"power": 0.9, "assuming": 0.5, "max": 70},
            }
        },
    ],
)
def test_enrollment_curves_are_those_of_the_trials_that_were_run(changes):
    scenario = tc.load(TWO | changes, replicates=3)
    with Workers(1, None) as workers:
        study = run_study(scenario, Store(scenario.variants), workers)
    rows, curves = study.replicates.query("outcome == 'first'"), enrollments(study, scenario.usual)
    assert [len(each.days) for each in curves] == rows.randomized_total.tolist()
    assert [each.days[-1] for each in curves] == pytest.approx(rows.enrollment_days.tolist())


def test_calibration_aims_at_the_outcome_that_the_target_names():
    found = tc.calibrate(
        TWO,
        vary="accrual.max_patients",
        between=(20, 140),
        step=60,
        target="second.reject>=30%",
        replicates=60,
        workers=1,
    )
    for patients, estimate in zip(found.tries.value, found.tries.estimate, strict=True):
        power = norm.cdf(0.5 * np.sqrt(patients / 4) - norm.isf(0.025 / 2))
        assert estimate == pytest.approx(power, abs=4 * np.sqrt(power * (1 - power) / 60))
    assert (found.value, found.to_dict()["outcome"]) == (80, "second")
    assert "on drug, for the outcome second." in " ".join(str(found).split())


def test_an_outcome_s_event_target_is_varied_in_whole_steps():
    trial = {key: value for key, value in TRIAL.items() if key not in ("what_if", "reference")}
    found = tc.calibrate(
        trial,
        vary="outcomes.os.max_events",
        between=(20, 23),
        target="trial_days<=1000",
        replicates=3,
        workers=1,
    )
    assert found.value in (20, 23)
    assert set(found.tries.value) <= {20, 21, 22, 23}
    assert "in the whole trial" in " ".join(str(found).split())


@pytest.mark.parametrize(
    ("target", "setting", "outcome"),
    [
        ("reject>=0.8", "arms.drug.effects.os", "os"),
        ("reject>=0.8", "outcomes.score.sd", "score"),
        ("marker.reject>=0.8", "outcomes.os.max_events", "marker"),
        ("os.event_target_date_p80<=2027-12-01", "accrual.max_patients", "os"),
        ("meets_events>=0.8", "outcomes.score.sd", "os"),
        ("reject_all>=0.8", "outcomes.score.sd", None),
        ("familywise_error<=0.025", "analysis.level", None),
    ],
)
def test_which_outcome_a_target_is_for(target, setting, outcome):
    plan = tc.load(TRIAL).usual.plan
    assert outcome_aimed_at(read_target(target, plan), plan, setting) == outcome


@pytest.mark.parametrize(
    ("target", "said"),
    [("reject>=0.8", "name it, as in `second.reject`"), ("secnd.reject>=0.8", "'second'")],
)
def test_a_target_that_leaves_the_outcome_in_doubt_is_refused(target, said):
    with pytest.raises(tc.InputError, match=said):
        tc.calibrate(TWO, vary="accrual.max_patients", between=(20, 80), target=target)
