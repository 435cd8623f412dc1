"""When a trial ends, what `check` says of it, and the warnings about an end that is not meant."""

import math
import re

import pytest
from scipy import stats

import trialconduct as tc
from tests.helpers import SGPV, arms, assert_agrees, problems, row, run, scenario

GS = {"type": "group_sequential"}
ONCOLOGY = {
    "arms": arms(0.7),
    "accrual": {"rate": "40/month", "max_patients": 500},
    "outcome": {"type": "survival", "median": "12 months"},
    "analysis": {"alternative": "less"},
}
FOLLOWED = ONCOLOGY | {
    "accrual": {"rate": "20/month", "max_patients": 400},
    "outcome": ONCOLOGY["outcome"] | {"follow_up": "18 months"},
}
MONTH = 365.25 / 12


def end_of(**sections):
    return tc.check(scenario(**sections)).set_index("topic").description["End"]


def notes(**sections):
    return " ".join(tc.load(scenario(**sections)).notes)


def test_a_rule_for_futility_alone_ends_the_trial_at_its_last_look():
    monitor = GS | {"efficacy": False, "looks": [165, 330], "futility": {"z": 0.5}}
    results = run(2000, **ONCOLOGY, monitor=monitor)
    assert set(results.replicates.outcomes_at_stop) == {165, 330}
    drift = -math.log(0.7) * math.sqrt(330 / 4)
    both = stats.multivariate_normal(cov=[[1, 0.5**0.5], [0.5**0.5, 1]])
    power = both.cdf([drift * 0.5**0.5 - 0.5, drift - 1.96])
    assert_agrees(results.to_dict()["rows"][0], "reject", power)
    assert "is held at the last look (330 events)" in end_of(**ONCOLOGY, monitor=monitor)


def test_a_lone_look_beside_follow_up_is_an_interim():
    results = run(2000, **FOLLOWED, monitor=GS | {"looks": [150]})
    rows = results.replicates
    assert_agrees(results.to_dict()["rows"][0], "reject", 0.860)  # rpact
    assert rows[~rows.stopped_early].duration_days.to_numpy() == pytest.approx(38 * MONTH)
    assert "18 months after the last patient" in end_of(**FOLLOWED, monitor=GS | {"looks": [150]})


def test_the_last_of_several_looks_stays_final_with_a_note_until_the_scenario_chooses():
    monitor = GS | {"looks": [100, 200]}
    assert "last_look: interim" in notes(**FOLLOWED, monitor=monitor)
    assert run(30, **FOLLOWED, monitor=monitor).replicates.outcomes_at_stop.max() == 200
    final, interim = (monitor | {"last_look": choice} for choice in ("final", "interim"))
    assert notes(**FOLLOWED, monitor=final) == notes(**FOLLOWED, monitor=interim) == ""
    assert run(30, **FOLLOWED, monitor=final).replicates.outcomes_at_stop.max() == 200
    days = run(30, **FOLLOWED, monitor=interim).replicates.duration_days
    assert days.max() == pytest.approx(38 * MONTH)


def test_a_lone_look_that_is_the_final_analysis_draws_a_note():
    assert "holds no interim one" in notes(**ONCOLOGY, monitor=GS | {"looks": [300]})


def test_only_one_look_can_be_the_final_one():
    futility = GS | {"efficacy": False, "futility": {"z": 0}, "looks": [50, 90]}
    monitors = [each | {"last_look": "final"} for each in (GS | {"looks": [100, 200]}, futility)]
    assert "keep one" in problems(**ONCOLOGY, monitor=monitors)["monitor.1.last_look"]


@pytest.mark.parametrize("engine", ["events", "compiled"])
def test_a_trial_does_not_wait_for_an_event_that_cannot_come(engine):
    pieces = [{"from": 0, "hazard": "0.04/month"}, {"from": "30 months", "hazard": 0}]
    source = scenario(
        accrual={"rate": "20/month", "max_patients": 200},
        outcome={
            "type": "survival",
            "distribution": {"type": "piecewise_exponential", "pieces": pieces},
            "dropout": {"share": 0.001, "by": "12 months"},
            "max_events": 160,
        },
    )
    results = tc.run(source, replicates=20, workers=1, engine=engine)
    assert results.replicates.duration_days.max() <= (10 + 30) * MONTH
    assert results.replicates.target_missed.all()
    (note,) = tc.load(source).notes
    expected = int(re.search(r"only about (\d+)", note)[1])
    assert expected == pytest.approx(200 * (1 - math.exp(-0.04 * 30)), rel=0.03)


@pytest.mark.parametrize(
    ("sections", "sentence"),
    [
        ({}, "the final analysis is held when the last outcome is in"),
        (
            {"monitor": SGPV | {"looks": {"every": 5}}, "max_duration": "3 weeks"},
            "unless a monitor stops it sooner, the final analysis is held when the last outcome "
            "is in or at the time limit of 3 weeks, whichever comes first",
        ),
        (
            {"outcome": {"type": "survival", "median": "1 week", "max_events": 20}},
            "the final analysis is held at 20 events or when no more events can come, "
            "whichever comes first",
        ),
    ],
)
def test_check_states_the_end_in_one_sentence(sections, sentence):
    assert end_of(**sections) == sentence


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        (ONCOLOGY, "waits for its very last event"),
        (ONCOLOGY | {"outcome": ONCOLOGY["outcome"] | {"max_events": 499}}, "Enroll more patients"),
        ({"accrual": {"rate": "1/year"}}, "about 40 years"),
        ({"monitor": GS | {"looks": [20, "9 years"]}}, "a look after 9 years"),
        ({"accrual": {"holds": [{"from": "1 year", "to": "2 years"}]}}, "hardly ever matter"),
    ],
)
def test_an_end_or_a_date_far_from_what_can_be_meant_draws_a_warning(sections, words):
    assert words in notes(**sections)


@pytest.mark.slow
def test_each_monitors_stops_are_shown_under_its_own_looks():
    monitors = [
        GS | {"looks": ["24 months", "36 months"]},
        GS | {"efficacy": False, "looks": ["12 months"], "futility": {"z": 0}},
    ]
    null = ONCOLOGY | {"arms": arms(1), "monitor": monitors}
    summary = row(300, **null)
    assert_agrees(summary, "monitor_2_look_1_futility", 0.5)
    assert summary["monitor_2_look_1_day"] == pytest.approx(12 * MONTH)
    assert summary["look_1_day"] == pytest.approx(24 * MONTH)
    assert not summary.get("look_1_futility")
    assert summary["stopped_for_futility"] == summary["monitor_2_look_1_futility"]
    assert notes(**null) == ""


def test_looks_that_do_not_end_a_trial_set_no_event_target_beside_follow_up():
    monitor = {"type": "posterior", "trivial": [0.9, 1.1], "looks": [100, 300]}
    assert row(5, **FOLLOWED, monitor=monitor)["target_missed"] is None


def test_a_final_look_before_max_events_is_the_target_and_draws_a_note():
    sections = ONCOLOGY | {
        "outcome": ONCOLOGY["outcome"] | {"max_events": 200},
        "monitor": GS | {"looks": [100], "last_look": "final"},
    }
    assert row(5, **sections)["target_missed"] == 0
    assert "`max_events` is never reached" in notes(**sections)
    assert "remove `last_look`" in notes(**sections)


@pytest.mark.parametrize(("events", "is_noted"), [(150, False), (395, True)])
def test_an_interim_that_follow_up_leaves_no_time_for_draws_a_note(events, is_noted):
    assert ("seldom come" in notes(**FOLLOWED, monitor=GS | {"looks": [events]})) == is_noted
