import numpy as np
import pytest
from scipy import stats

import trialconduct as tc
from benchmarks.references import covariate_adaptive, survival
from tests.helpers import SGPV, arms, assert_agrees, problems, row, run, trace

GS = {"type": "group_sequential"}
SURVIVAL = {"type": "survival", "median": "30 days"}
ABOVE = {"alternative": "greater"}


def test_the_survival_references():
    assert [figure.agrees for figure in survival.figures(600, workers=1)] == [True] * 10


@pytest.mark.parametrize("case", ["blocks, t-test", "minimization, Z1, adjusted"])
def test_zhu_and_hus_figures(case):
    figures = covariate_adaptive.figures(400, workers=1, cases=[case], kinds=["binary"])
    assert [figure.agrees for figure in figures] == [True] * 3


@pytest.mark.slow
@pytest.mark.parametrize(
    "outcome",
    [
        {"delay": {"type": "exponential", "mean": "10 days"}, "dropout": 0.2},
        {"type": "survival", "median": "20 days", "entry_lag": "3 days"},
    ],
)
def test_alpha_holds_when_batches_and_dates_move_the_information(outcome):
    # A large alpha lets a few replicates tell it from the 0.33 of unadjusted looks.
    summary = row(
        2500,
        accrual={"process": "poisson", "max_patients": 70},
        enrollment={"batch_every": "1 week"},
        outcome=outcome,
        monitor=GS
        | {"alpha": 0.2, "spending": "pocock", "looks": ["50 days", "65 days", "80 days"]},
    )
    assert_agrees(summary, "reject_at_stop", 0.2)


def test_boundaries_are_those_of_the_information_reached():
    monitor = GS | {"looks": [10, 25, 40], "scale": "normal"}
    looks = trace(enrollment={"batch_every": "1 week"}, monitor=monitor).looks
    assert looks.information.tolist() == [14 / 40, 28 / 40, 1]
    assert looks.upper_bound.tolist() == pytest.approx(tc.boundaries([14, 28, 40]).upper)


def test_a_trial_that_ends_short_spends_the_rest_and_one_look_is_the_t_test():
    sections = {"arms": arms(0.8), "outcome": {"dropout": 0.3}}
    planned = run(200, monitor=GS | {"looks": [40]}, **sections).replicates
    assert planned.reject.tolist() == run(200, **sections).replicates.reject.tolist()
    assert not planned.stopped_early.any()


def test_the_last_outcome_is_the_final_look_even_if_it_is_not_listed():
    listed, unlisted = (
        run(100, arms=arms(0.8), monitor=GS | {"boundary": "pocock", "looks": looks}).summary
        for looks in ([10, 20, 40], [10, 20])
    )
    shares = [f"look_{k}_efficacy" for k in (1, 2, 3)]
    assert listed[shares].equals(unlisted[shares])
    assert listed[shares].sum(axis=1)[0] == pytest.approx(listed.reject[0])


def test_the_overrun_is_judged_by_the_stopping_looks_critical_value():
    monitor = GS | {"boundary": [2.5, 1.0], "looks": [10, 60], "scale": "normal"}
    sections = {"accrual": {"max_patients": 60}, "outcome": {"delay": "10 days"}}
    rows = run(300, arms=arms(1), monitor=monitor, **sections).replicates
    stopped = rows[rows.stopped_early]
    z = stopped.estimate / ((stopped.upper - stopped.estimate) / stats.t.ppf(0.975, 18))
    assert stopped.reject.tolist() == (z >= 2.5).tolist()
    assert stopped.reversal_lost.any()


@pytest.mark.parametrize(("alternative", "share"), [("less", 0.6915), ("two_sided", 0.3829)])
def test_futility_bounds_face_benefit(alternative, share):
    monitor = GS | {"looks": [20], "futility": {"z": 0.5}}
    summary = row(800, analysis={"alternative": alternative}, monitor=monitor)
    assert_agrees(summary, "look_1_futility", share)
    assert summary["stopped_for_futility"] == summary["look_1_futility"]
    assert (summary["look_1_day"], summary["look_2_day"]) == (20, 40)


def test_conditional_power_under_an_assumed_effect():
    futility = {"conditional_power": 0.3, "assuming": 0.5}
    monitor = GS | {"looks": [20], "futility": futility, "scale": "normal"}
    look = trace(analysis=ABOVE, monitor=monitor).looks.iloc[0]
    critical = tc.boundaries([0.5, 1], alpha=0.025, sides=1).upper[1]
    final = stats.norm((look.futility_bound + 0.5 / look.se) / np.sqrt(2), np.sqrt(0.5))
    assert final.sf(critical) == pytest.approx(0.3)


def test_with_no_cap_the_last_look_ends_the_trial():
    summary = row(
        20, accrual={"max_patients": None}, monitor=GS | {"alpha": 1e-6, "looks": [9, 30]}
    )
    assert (summary["randomized_total"], summary["stopped_early"]) == (30, 0)


def test_an_event_target_that_is_never_reached_is_counted():
    monitor = GS | {"alpha": 1e-6, "looks": [10, 28]}
    summary = row(400, outcome=SURVIVAL | {"cure_fraction": 0.3}, monitor=monitor)
    assert_agrees(summary, "target_missed", stats.binom.cdf(27, 40, 0.7))


def test_the_first_monitor_to_decide_stops_the_trial():
    futility = {"type": "sgpv", "trivial": 0.1, "meaningful": 1, "stop_for": "not_meaningful"}
    monitors = [GS | {"looks": [20, 30]}, futility | {"looks": {"first": 25, "every": 99}}]
    good, bad = (row(10, arms=arms(e), analysis=ABOVE, monitor=monitors) for e in (9, -9))
    assert (good["stopped_by_monitor_1"], good["outcomes_at_stop"], good["reject"]) == (1, 20, 1)
    assert (bad["stopped_by_monitor_2"], bad["outcomes_at_stop"], bad["reject"]) == (1, 25, 0)


def test_a_pause_waits_for_the_overrun_and_then_stops_or_resumes():
    sections = {"arms": arms(0.8), "accrual": {"max_patients": 80}, "outcome": {"delay": "10 days"}}
    monitor = SGPV | {"looks": [20]}
    outright = run(200, monitor=monitor, **sections).replicates
    paused = run(200, monitor=monitor | {"pause": True}, **sections).replicates
    assert paused.paused.tolist() == outright.stopped_early.tolist()
    assert paused.resumed.tolist() == outright.inconclusive_after_stop.tolist()
    assert set(paused.outcomes_at_stop[paused.stopped_early]) == {30}
    assert set(paused.duration_days[paused.resumed]) == {100}
    assert set(paused.turned_away[paused.resumed]) == {10}


@pytest.mark.parametrize(
    ("sections", "key"),
    [
        ({"monitor": GS | {"looks": [30, 20]}}, "monitor.looks.1"),
        (
            {"monitor": GS | {"looks": [20], "spending": "pocock", "boundary": "pocock"}},
            "monitor.boundary",
        ),
        ({"monitor": GS | {"looks": [10, 20], "boundary": [3, 2]}}, "monitor.boundary"),
        ({"monitor": GS | {"looks": [20], "futility": {"z": 0}}}, "monitor.futility.z"),
        ({"monitor": [GS | {"looks": [20]}] * 2}, "monitor.1"),
        ({"monitor": GS | {"looks": [9], "pause": True}, "outcome": SURVIVAL}, "monitor.pause"),
        (
            {"monitor": GS | {"looks": {"every": 9}}, "accrual": {"max_patients": None}},
            "monitor.looks",
        ),
    ],
)
def test_what_makes_no_sense_is_refused(sections, key):
    assert list(problems(**sections)) == [key]


def test_another_monitors_stop_between_looks_rejects_nothing():
    monitors = [SGPV | {"looks": [15]}, GS | {"looks": [20]}]
    assert row(5, arms=arms(9), monitor=monitors)["reject"] == 0
    monitors[0]["looks"] = [20]
    assert row(5, arms=arms(9), monitor=monitors)["reject"] == 1


def test_with_recurring_dates_the_final_analysis_is_the_look_after_the_last():
    summary = row(5, monitor=GS | {"alpha": 1e-6, "looks": {"every": "15 days"}})
    assert [summary.get(f"look_{k}_day") for k in (1, 2, 3, 4)] == [15, 30, 40, None]


@pytest.mark.parametrize("looks", [["30 days", 12], [12, "30 days"]])
def test_a_survival_trial_never_runs_past_its_last_listed_look(looks):
    monitor = GS | {"alpha": 1e-6, "looks": looks}
    rows = run(60, outcome={"type": "survival", "median": "20 days"}, monitor=monitor).replicates
    assert (
        (rows.outcomes_at_stop == 12).all() if looks[1] == 12 else (rows.duration_days <= 30).all()
    )


def test_a_date_after_the_last_outcome_is_the_final_look():
    monitor = GS | {"boundary": [3, 2], "looks": ["20 days", "60 days"]}
    for dropout in (0.1, 0.15, 0.2, 0.3):
        assert row(3, outcome={"dropout": dropout}, monitor=monitor)["look_1_day"] == 20


def test_a_rejection_when_time_runs_out_is_no_interim_stop():
    summary = row(5, arms=arms(9), max_duration="15 days", monitor=GS | {"looks": [20, 40]})
    assert (summary["reject"], summary["stopped_for_efficacy"]) == (1, 0)


def test_a_pause_ends_with_the_planned_last_look():
    monitor = GS | {"alpha": 0.4, "spending": "pocock", "looks": [15, 20], "pause": "1 year"}
    rows = run(40, outcome=SURVIVAL, monitor=monitor).replicates
    assert rows.paused.any()
    assert set(rows.outcomes_at_stop) == {20}
    assert not rows.stopped_early.any()


@pytest.mark.parametrize("monitor", [None, GS | {"looks": [8, 15]}])
def test_an_effect_so_large_that_a_cell_is_empty_still_rejects(monitor):
    survival = SURVIVAL | {"max_events": 15}
    binary = {"type": "binary", "risk": 0.6}
    for outcome in (survival, binary):
        summary = row(10, arms=arms(1e-6), outcome=outcome, monitor=monitor)
        assert (summary["no_estimate"], summary["reject"]) == (1, 1)
