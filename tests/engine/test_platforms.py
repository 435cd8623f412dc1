import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from lifelines import CoxPHFitter
from scipy import stats

import trialconduct as tc
from benchmarks.references import platforms as reference
from tests.helpers import (
    ROOT,
    StopAtFirstLook,
    assert_agrees,
    problems,
    run,
    scenario,
    trace,
    valid,
)
from tests.strategies import POPULATION, platforms, scenarios

UNCAPPED = {"max_patients": None}


def platform(**arms):
    return {"arms": {"control": {}, **arms}, "accrual": UNCAPPED}


@pytest.mark.slow
def test_reference_figures():
    assert [figure.agrees for figure in reference.figures(120, workers=1)] == [True] * 11


def meets(patient, eligible):
    if not isinstance(eligible, dict):
        return None if eligible < 1 else True
    return patient.age < 62 if "age" in eligible else patient.stage != "late" and patient.sex == 1


@pytest.mark.slow
@settings(max_examples=60)
@given(platforms())
def test_patients_get_only_open_arms_that_they_are_eligible_for_and_no_cap_is_passed(source):
    traced, arms = tc.trace(source), source["arms"]
    patients = traced.patients.set_index("patient")
    running, paused, fates = set(), set(), []
    assert traced.events.day.is_monotonic_increasing
    for event in traced.events.itertuples():
        if event.event in ("arm_opened", "arm_closed"):
            (running.add if event.event == "arm_opened" else running.discard)(event.arm)
            assert len(running) <= source["enrollment"]["max_open_arms"]
        elif event.event in ("arm_paused", "arm_resumed"):
            (paused.add if event.event == "arm_paused" else paused.discard)(event.arm)
        elif event.event == "randomization":
            patient = patients.loc[event.patient]
            offered = set(patient.could_get.split("; "))
            assert event.arm in offered
            assert set() < offered - {"control"} <= running - paused
            for arm in running - paused:
                assert meets(patient, arms[arm]["eligible"]) in (None, arm in offered)
        if event.event in ("randomization", "turned_away", "screen_failure"):
            fates.append(event.patient)
    assert sorted(fates) == list(range(1, traced.result.arrived[0] + 1))
    assert len(patients) <= source["accrual"]["max_patients"]
    for row in traced.result.itertuples():
        assert row.randomized_arm <= int(
            str(arms[row.arm]["max_patients"]).replace("unlimited", "99")
        )


@pytest.mark.slow
@given(platforms())
def test_a_concurrent_comparison_holds_only_eligible_concurrent_controls(source):
    source["analysis"] = {}
    source["outcome"] = {"type": "continuous", "delay": "5 days"}
    source["monitor"] = {"type": "sgpv", "trivial": [-0.5, 0.5], "looks": {"every": 6}}
    traced = tc.trace(valid(source))
    patients = traced.patients
    for row in traced.result[traced.result.opened].itertuples():
        offered = np.array([row.arm in arms.split("; ") for arms in patients.could_get], bool)
        controls = patients[(patients.arm == "control") & offered]
        assert controls.randomized_day.between(row.opened_day, row.closed_day).all()
        assert len(controls) == row.controls_used
        if not row.no_estimate:
            seen = patients[patients.arm == row.arm].outcome.mean() - controls.outcome.mean()
            assert row.estimate == pytest.approx(seen)


@pytest.mark.slow
@settings(max_examples=25)
@given(scenarios())
def test_a_platform_with_one_experimental_arm_is_the_two_arm_trial(source):
    plain = tc.run(source, replicates=4, workers=1).replicates.dropna(axis=1, how="all")
    changes = {"arms.treated.max_patients": 999, "analysis.controls": "period_adjusted"}
    as_platform = tc.run(valid(source, set=changes), replicates=4, workers=1).replicates
    assert as_platform.opened.all()
    pd.testing.assert_frame_equal(as_platform[plain.columns], plain, check_exact=True)


def dates(traced):
    return traced.result.set_index("arm")[["opened_day", "closed_day", "duration_days"]].T.to_dict(
        "list"
    )


def test_arms_queue_for_a_place_and_each_has_its_own_final_analysis():
    arms = platform(
        a={"closes": "10 days"},
        b={"opens": "5 days", "closes": "30 days"},
        c={"opens": "2 days", "closes": "20 days"},
        d={"opens": {"after_closing": "b", "delay": "5 days"}, "closes": "40 days"},
    )
    traced = trace(**arms, enrollment={"max_open_arms": 1}, outcome={"delay": "100 days"})
    assert dates(traced) == {
        "a": [0, 10, 109],
        "b": [20, 30, 129],
        "c": [10, 20, 119],
        "d": [35, 40, 139],
    }
    assert traced.result.turned_away[0] == 5


def test_an_arm_that_fills_within_a_batch_hands_over_to_the_next():
    arms = platform(a={"max_patients": 2}, b={"opens": {"after_patients": 3}, "max_patients": 3})
    patients = trace(**arms, enrollment={"batch_every": "30 days"}).patients
    assert set(patients.randomized_day) == {30}
    assert patients.arm.value_counts()[["a", "b"]].tolist() == [2, 3]
    assert ["b" in arms for arms in patients.could_get[:4]] == [False, False, False, True]


def test_an_arm_may_wait_for_patients_who_are_not_on_control():
    late = {"opens": {"after_experimental_patients": 10}, "max_patients": 3}
    patients = trace(**platform(a={"max_patients": 20}, b=late)).patients
    before = patients[["b" not in arms for arms in patients.could_get]].arm
    before = before[before.index < patients.arm.eq("b").idxmax()]
    assert (before == "a").sum() == 10
    assert before.iloc[-1] == "a"


def test_an_arm_whose_turn_never_comes_ends_the_trial_unopened():
    arms = platform(a={"max_patients": 5}, b={"opens": {"after_patients": 99}, "max_patients": 5})
    rows = run(3, **arms).to_dict()["rows"]
    assert (rows[1]["opened"], rows[1]["reject"], rows[1]["duration_days"]) == (0, 0, None)
    assert "never opened" in str(trace(**arms))


def test_a_monitor_closes_each_arm_by_its_own_looks():
    monitor = {"type": "stop_at_once", "looks": {"every": "20 days"}, "decision_delay": "3 days"}
    traced = trace(
        plugins=[StopAtFirstLook], **platform(a={}, b={"opens": "21 days"}), monitor=monitor
    )
    assert dates(traced) == {"a": [0, 23, 23], "b": [21, 43, 43]}


def test_chance_eligibility_is_independent_between_arms():
    arms = {"control": {}, "a": {"eligible": 0.5}, "b": {"eligible": 0.6}}
    summary = run(300, arms=arms).to_dict()["rows"][0]
    assert_agrees(summary, "ineligible", 40 * 0.2 / 0.8)
    assert_agrees(summary, "control_share_expected", (0.3 / 3 + 0.5 / 2) / 0.8)


@pytest.mark.parametrize("kind", ["continuous", "binary", "survival"])
@pytest.mark.parametrize("controls", ["all", "period_adjusted"])
def test_borrowing_analyses_agree_with_other_libraries(kind, controls):
    outcome = {"binary": {"risk": 0.4}, "survival": {"median": "9 days"}}.get(kind, {})
    late = {"opens": "80 days", "closes": "240 days", "eligible": {"age": {"below": 70}}}
    traced = trace(
        **platform(a={"closes": "160 days"}, b=late, c={"opens": "250 days", "closes": "300 days"}),
        population=POPULATION,
        outcome={"type": kind, **outcome},
        analysis={"controls": controls},
    )
    p = traced.patients.query("age < 70 and randomized_day < 240")
    p = p[p.arm != "a"] if controls == "all" else p
    x = pd.DataFrame({"b": p.arm == "b"})
    if controls == "period_adjusted":
        x = x.assign(a=p.arm == "a", second=p.randomized_day >= 80, third=p.randomized_day >= 160)
    x, found = x.astype(float), traced.result.iloc[1]
    if kind == "survival":
        exactly = {"precision": 1e-12, "r_precision": 1e-14}
        fit = CoxPHFitter().fit(x.assign(days=p.outcome), "days", fit_options=exactly)
        expected = np.exp(fit.confidence_intervals_.loc["b"])
    elif kind == "binary":
        expected = np.exp(sm.Logit(p.outcome, sm.add_constant(x)).fit(disp=0).conf_int().loc["b"])
    else:
        expected = sm.OLS(p.outcome, sm.add_constant(x)).fit().conf_int().loc["b"]
    assert [found.lower, found.upper] == pytest.approx(expected.tolist(), rel=1e-4)


@pytest.mark.slow
def test_under_drift_only_earlier_controls_inflate_the_type_one_error():
    path = ROOT / "scenarios" / "nonconcurrent_controls.yaml"
    sizes = {"arms.early.max_patients": 40, "arms.late.max_patients": 40}
    changes = sizes | {"arms.late.opens": "60 days", "outcome.drift.change": 0.8}
    concurrent, every, adjusted = tc.run(path, replicates=500, workers=1, set=changes).to_dict()[
        "rows"
    ][1::2]
    for fair in (concurrent, adjusted):
        assert_agrees(fair, "bias", 0)
        assert_agrees(fair, "reject", 0.05)
    assert every["reject"] > 0.05 + 4 * every["reject_mcse"]


def test_trial_wide_measures_follow_from_the_arms():
    arms = {
        "control": {},
        "none": {},
        "harm": {"effect": -1},
        "good": {"effect": 1},
        "best": {"effect": 1.5},
    }
    rows = run(200, arms=arms, analysis={"alternative": "greater", "level": 0.6}).replicates
    rejects = rows.pivot(index="replicate", columns="arm", values="reject")
    first = rows[rows.arm == "none"]
    assert first.familywise_error.tolist() == (rejects.none | rejects.harm).tolist()
    assert first.found_any.tolist() == (rejects.good | rejects.best).tolist()
    assert first.found_all.tolist() == (rejects.good & rejects.best).tolist()
    assert set(first.patients_saved) == {3 * 8}


def test_blocks_are_kept_for_each_set_of_arms():
    arms = {"control": {}, "a": {"weight": 2}, "b": {"eligible": 0.5}}
    patients = trace(
        arms=arms, accrual={"max_patients": 400}, randomizer={"type": "blocks", "size": 4}
    ).patients
    for offered, block in (("control; a", 6), ("control; a; b", 4)):
        given = patients.arm[patients.could_get == offered].to_numpy()
        blocks = given[: len(given) // block * block].reshape(-1, block)
        assert set((blocks == "a").sum(axis=1)) == {4 if block == 6 else 2}


@pytest.mark.parametrize(
    ("arms", "key"),
    [
        ({"control": {"opens": "1 day"}, "a": {}}, "arms.control.opens"),
        ({"a": {}, "b": {"opens": {"after_closing": "z"}}}, "arms.b.opens"),
        ({"a": {}, "b": {"opens": {"after_closing": "b"}}}, "arms.b.opens"),
        ({"a": {}, "b": {"opens": {"after_patients": 40}}}, "arms.b.opens"),
        ({"a": {"opens": "2 weeks", "closes": "1 week"}}, "arms.a.opens"),
        ({"a": {"opens": {"after_patients": 5}}}, "arms"),
        ({"a": {"eligible": {"age": {"above": 650}}}}, "arms.a.eligible"),
        ({"a": {"eligible": {"stage": "erly"}}}, "arms.a.eligible.stage"),
        ({"a": {"eligible": 0}}, "arms.a.eligible"),
    ],
)
def test_an_arm_that_could_never_run_is_refused(arms, key):
    assert list(problems(arms={"control": {}} | arms, population=POPULATION)) == [key]


def test_a_two_arm_randomizer_and_an_endless_arm_are_refused():
    found = problems(**platform(a={"max_patients": 9}, b={}), randomizer="urn")
    assert "two arms" in found["randomizer.type"]
    assert "cannot end" in found["accrual.max_patients"]


@pytest.mark.parametrize(
    ("drift", "expected"),
    [
        ({"type": "linear", "change": 2, "per": "10 days"}, lambda day: day / 5),
        ({"type": "step", "at": "1 week", "change": 3}, lambda day: 3 * (day >= 7)),
        (
            {"type": "seasonal", "amplitude": 2, "period": "20 days", "peak": "5 days"},
            lambda day: 2 * np.sin(2 * np.pi * day / 20),
        ),
        (
            {"type": "inverted_u", "change": 2, "peak": "10 days"},
            lambda day: np.interp(day, [0, 10, 20], [0, 2, 0]),
        ),
    ],
)
def test_drift_goes_by_randomization_in_the_outcome_and_by_arrival_in_the_mix(drift, expected):
    def patients(drift):
        return trace(
            population={"covariates": {"x": {"type": "normal", "drift": drift}}},
            enrollment={"batch_every": "1 week"},
            outcome={"drift": drift, "coefficients": {"x": 10}},
        ).patients

    moved, still = patients(drift), patients([])
    assert (moved.x - still.x).tolist() == pytest.approx(expected(still.arrived_day))
    total = expected(still.randomized_day) + 10 * expected(still.arrived_day)
    assert (moved.outcome - still.outcome).tolist() == pytest.approx(total)


def test_drift_acts_on_the_log_hazard_the_log_odds_and_a_share():
    step = {"type": "step", "at": 0, "change": 0.5}
    survival = {"type": "survival", "median": "9 days"}
    moved, still = (trace(outcome=survival | {"drift": d}).patients.outcome for d in (step, []))
    assert (still / moved).tolist() == pytest.approx([np.exp(0.5)] * 40)
    patients = trace(
        population={"covariates": {"x": {"type": "bernoulli", "p": 0.2, "drift": step}}},
        accrual={"max_patients": 3000},
        outcome={"type": "binary", "risk": 0.5, "drift": step},
    ).patients
    assert stats.binomtest(int(patients.outcome.sum()), 3000, 1 / (1 + np.exp(-0.5))).pvalue > 1e-3
    assert stats.binomtest(int(patients.x.sum()), 3000, 0.7).pvalue > 1e-3


def test_a_drift_that_pushes_a_risk_past_one_is_refused():
    outcome = {"type": "binary", "risk": 0.5, "scale": "risk_difference"}
    drift = {"type": "linear", "change": 0.1, "per": "5 days"}
    assert "day 25" in problems(outcome=outcome | {"drift": drift})["outcome.drift"]
    slower = tc.load(scenario(outcome=outcome | {"drift": drift | {"per": "9 days"}}))
    assert not any("drift" in note for note in slower.notes)


def test_nobody_who_arrives_in_a_gap_waits_for_a_later_batch():
    arms = platform(a={"closes": "5 days"}, b={"opens": "20 days", "closes": "31 days"})
    patients = trace(**arms, enrollment={"batch_every": "30 days"}).patients
    assert not patients.arrived_day.between(5, 19).any()


def test_borrowing_across_different_eligibility_is_noted():
    arms = platform(
        a={"eligible": {"age": {"below": 60}}, "closes": "9 days"}, b={"max_patients": 9}
    )
    source = scenario(**arms, population=POPULATION, analysis={"controls": "all"})
    assert "Eligibility by age" in tc.load(source).notes[0]
