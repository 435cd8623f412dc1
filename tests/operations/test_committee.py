"""Meetings and data cuts, closeout, deadlines, and the trial that runs to its end."""

import math

import pandas as pd
import pytest

import trialconduct as tc
from tests.helpers import StopAtFirstLook, arms
from tests.operations.cases import TRIAL, enrollment, one_trial, refusal, summary

# An effect so large that any look stops the trial.
CLEAR = {"arms": arms(50), "outcome": {"type": "continuous", "delay": "10 days"}}
SGPV = {"type": "sgpv", "trivial": [-0.1, 0.1]}
SEQUENTIAL = {"type": "group_sequential", "spending": "pocock"}
# The cuts are on days 23, 53, 83...
MONTHLY = {"meetings": {"first": "30 days", "every": "30 days"}, "data_cut": "1 week"}


def monitored(monitor, patients=200, **sections):
    return enrollment(patients, sections=CLEAR | {"monitor": monitor} | sections)


@pytest.mark.parametrize("rule", [SGPV, SEQUENTIAL])
@pytest.mark.parametrize(("outcomes", "cut"), [(13, 23), (14, 53), (43, 53)])
def test_a_look_waits_for_the_cut_and_its_decision_for_the_meeting(rule, outcomes, cut):
    row = one_trial(monitored(rule | MONTHLY | {"looks": [outcomes], "decision_delay": "2 days"}))
    assert (row.look_1_day, row.meeting_1_day) == (cut, cut + 7)
    assert (row.outcomes_at_stop, row.randomized_total) == (cut - 10, cut + 9)
    assert row.last_outcome_day == cut + 19


def test_looks_that_fall_due_before_one_cut_are_one_look_and_none_follows_the_last_meeting():
    meetings = {"meetings": ["2026-04-01", "2026-05-01"], "data_cut": "1 week"}
    source = monitored(SGPV | meetings | {"looks": [20, 30, 90]}, arms=arms(0))
    source["monitor"]["trivial"] = [-1e-3, 1e-3]
    source["outcome"] = source["outcome"] | {"sd": 1e6}
    row = one_trial(source, seed=2)
    assert (row.looks, row.look_2_day) == (1, 53)
    assert math.isnan(row.look_3_day)
    assert "never held" in " ".join(tc.load(source).notes)


def test_the_final_analysis_waits_for_no_meeting():
    source = monitored(SEQUENTIAL | MONTHLY | {"looks": [20, 60]}, None)
    row = one_trial(source)
    assert (row.to_end_look_1_day, row.to_end_look_2_day) == (53, 70)
    assert (row.to_end_randomized_total, row.to_end_meeting_1_day) == (70, 60)
    assert "to_end_meeting_2_day" not in row


def test_the_look_after_a_pause_waits_for_a_cut_too():
    source = monitored(SGPV | MONTHLY | {"looks": [13], "pause": True})
    assert tc.trace(source).looks.day.tolist() == [23, 53]


@pytest.mark.parametrize(
    ("calendar", "says"),
    [
        (MONTHLY | {"data_cut": "5 weeks"}, "5 weeks is longer than the 30 days between meetings"),
        ({"meetings": ["10 weeks", "11 weeks"], "data_cut": "2 weeks"}, "longer than the 7 days"),
        ({"meetings": ["1 week"], "data_cut": "2 weeks"}, "cut before day 0"),
        ({"data_cut": "2 weeks"}, "it needs `meetings`"),
    ],
)
def test_a_data_cut_that_does_not_fit_is_refused(calendar, says):
    assert says in refusal(monitored(SGPV | {"looks": [20]} | calendar))


class OwnMeetings(tc.MonitorSettings):
    meetings: int = 3


class Counting(StopAtFirstLook):
    name = "counting"
    settings: OwnMeetings


def test_a_plugin_keeps_a_setting_of_its_own_called_meetings():
    source = monitored({"type": "counting", "looks": [20], "meetings": 5})
    assert tc.trace(source, plugins=[Counting]).looks.day.tolist() == [30]


def test_milestones_and_a_deadline_that_includes_its_own_date():
    def trial(by):
        deadlines = {"Money": {"milestone": "lock", "by": by}}
        closeout = {"lock_after": "5.5 days"}
        return one_trial(
            enrollment(10, sections=CLEAR | {"closeout": closeout, "deadlines": deadlines})
        )

    row = trial("2026-03-27")
    assert (row.first_patient_day, row.enrolled_25_day, row.enrolled_50_day) == (1, 3, 5)
    assert (row.enrollment_days, row.last_outcome_day, row.lock_day) == (10, 20, 25.5)
    assert (row.meets_money, trial("2026-03-26").meets_money, trial("25 days").meets_money) == (
        1,
        0,
        0,
    )


def test_a_deadline_needs_a_milestone_that_the_trial_has():
    deadlines = {"deadlines": {"end": {"milestone": "lock", "by": "1 year"}}}
    assert "add `closeout" in refusal(enrollment(sections=TRIAL | deadlines))


def test_a_trial_that_falls_short_never_reaches_its_last_patient():
    sites = {"a": {"rate": "1/day", "closes": "20 days"}}
    deadlines = {"deadlines": {"end": {"milestone": "last_patient", "by": "1 year"}}}
    source = enrollment(18, sites=sites, process="poisson", sections=deadlines)
    results = tc.run(source, replicates=400, workers=1)
    row, last = (
        results.summary.iloc[0],
        results.milestones.set_index("milestone").loc["last_patient"],
    )
    assert 0.1 < row.fell_short < 0.5
    assert row.meets_end == pytest.approx(1 - row.fell_short) == last.reached
    assert (last.day_p50 < 20, math.isnan(last.day_p90)) == (True, True)
    assert "to never" in str(results)


@pytest.mark.parametrize("engine", ["compiled", "events"])
def test_running_to_its_end_is_the_same_trial_with_no_monitor(engine):
    opens = {"if_behind": {"at": "40 days", "randomized": 40}}
    sites = {"a": {"rate": "1/day"}, "rescue": {"rate": "1/day", "opens": opens}}
    sections = {"arms": arms(0.4), "outcome": {"type": "survival", "median": "1 month"}}
    sections["outcome"]["max_events"] = 70
    sections |= {"closeout": {"lock_after": {"type": "exponential", "mean": "1 month"}}}
    sections |= {"costs": {"per_patient": 1, "per_site": 50, "per_month": 9}}
    plain = enrollment(100, sites=sites, process="poisson", sections=sections)
    stopping, unmonitored = (
        tc.run(each, replicates=30, workers=1, engine=engine).replicates
        for each in (plain | {"monitor": SEQUENTIAL | {"looks": [15, 30]}}, plain)
    )
    assert 0 < stopping.enrollment_cut.sum() < 30
    for name in ("enrollment_days", "randomized_total", "lock_day", "cost", "rescued"):
        pd.testing.assert_series_equal(
            stopping[f"to_end_{name}"], unmonitored[name].astype(float), check_names=False
        )


def test_what_ifs_are_compared_both_ways():
    # Twice the rate saves 100 days of 200. With the stop at 20 outcomes, it saves 10 of 30.
    source = monitored(SGPV | {"looks": [20]}) | {"what_if": {"accrual.rate": ["1/day", "2/day"]}}
    results = tc.run(source, replicates=2, workers=1)
    compared = results.comparisons.iloc[0]
    assert (compared.to_end_enrollment_days, compared.enrollment_days) == (-100, -10)
    lines = [" ".join(line.split()) for line in str(results).splitlines()]
    assert "if it runs to its end -14.3" in lines
    assert "with early stops -1.4" in lines


def test_a_range_is_the_spread_between_trials_and_does_not_shrink():
    source = enrollment(100, process="poisson")
    few, many = (summary(source, replicates) for replicates in (500, 8000))
    widths = [row["enrollment_days_p90"] - row["enrollment_days_p10"] for row in (few, many)]
    assert widths == pytest.approx([25.6, 25.6], rel=0.15)  # 2 x 1.28 sd of a Gamma(100)
    assert many["enrollment_days_mcse"] < few["enrollment_days_mcse"] / 3


@pytest.mark.parametrize("rule", [SGPV, SEQUENTIAL])
def test_listed_looks_that_share_a_cut_share_its_day(rule):
    row = one_trial(monitored(rule | MONTHLY | {"looks": [20, 30, 90]}))
    assert (row.look_1_day, row.look_2_day, row.meeting_1_day) == (53, 53, 60)


def test_no_meeting_follows_the_end_of_the_trial():
    row = one_trial(monitored(SGPV | MONTHLY | {"looks": [20]}, patients=45))
    assert (row.look_1_day, row.last_outcome_day) == (53, 55)
    assert math.isnan(row.meeting_1_day)


def test_a_date_that_most_trials_never_reach_is_no_date_and_meets_no_target():
    source = enrollment(100, sites={"a": {"rate": "1/day", "closes": "30 days"}})
    assert summary(source, 2)["enrollment_date_p50"] is None
    found = tc.calibrate(
        source,
        vary="accrual.sites.a.count",
        between=(1, 6),
        target="enrollment_date<=2027-01-01",
        replicates=2,
        workers=1,
    )
    assert found.value == 4  # a site brings 29
