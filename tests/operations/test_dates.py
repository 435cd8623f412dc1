"""Dates as people type them, in every place that takes a moment."""

import datetime

import pandas as pd
import pytest

import trialconduct as tc
from tests.operations.cases import START, TRIAL, days_in, enrollment, one_trial, refusal, summary


def opening(when):
    return enrollment(1, sites={"a": {"rate": "1/day", "opens": when}})


@pytest.mark.parametrize(
    "date",
    [
        *("2026-04-15", "2026/4/15", "15 April 2026", "15th of April 2026", "April 15, 2026"),
        *("15-Apr-26", "15APR2026", "15.04.2026", "4/15/2026", "Wed, 15 Apr 2026", 20260415),
        "2026-04-15 00:00:00",
        datetime.date(2026, 4, 15),
        pd.Timestamp("2026-04-15"),
    ],
)
def test_each_spelling_of_a_date_is_the_same_day(date):
    # 29 days are left of March, and 15 of April make 44. The first patient takes a day.
    assert tc.trace(opening(date)).patients.randomized_day[0] == 45


@pytest.mark.parametrize(
    ("date", "says"),
    [
        ("04/05/2026", "could be 4 May 2026 or 5 Apr 2026\n  Fix: write 2026-05-04 or 2026-04-05"),
        ("27-03-28", "which number is the year"),
        ("March 2027", "not a whole date"),
        ("2026-02-30", "is not a date"),
        ("2026-03-01", "before the trial's start on 2026-03-02"),
    ],
)
def test_a_doubtful_date_is_refused_with_the_mend(date, says):
    assert says in refusal(opening(date))


@pytest.mark.parametrize(
    "source",
    [
        opening("2026-04-15"),
        enrollment(seasons={"august": 0.5}),
        enrollment(holds=[{"from": "24 December", "to": "2 January"}]),
        enrollment(sections={"enrollment": {"batch_on": "friday"}}),
    ],
)
def test_what_goes_by_dates_needs_a_start(source):
    assert "start: 2026-03-02" in refusal(source | {"start": None})


def test_a_faulty_start_is_one_problem_and_names_its_line(tmp_path):
    file = tmp_path / "trial.yaml"
    file.write_text(
        "accrual: {rate: 1/day, max_patients: 9, holds: [{from: 2026-05-01, to: 2026-06-01}]}\n"
        "start: 03/02/2026\n"
    )
    assert "line 2, start: '03/02/2026' could be" in refusal(file)


def test_a_date_is_the_same_as_its_days_wherever_a_moment_is_asked_for():
    def design(at):
        steps = [{"from": 0, "rate": "1/day"}, {"from": at(9), "rate": "3/day"}]
        drawn = {"type": "uniform", "min": at(2), "max": at(20)}
        sites = {"a": {"rate": steps, "closes": at(50)}, "b": {"rate": "1/day", "opens": drawn}}
        drift = [{"type": "step", "at": at(12), "change": 1}]
        drift += [{"type": "inverted_u", "peak": at(20), "change": 1}]
        return {
            "start": START,
            "max_duration": at(55),
            "arms": {"control": {}, "early": {"closes": at(40)}, "late": {"opens": at(15)}},
            "accrual": {"sites": sites, "holds": [{"from": at(22), "to": at(26)}]},
            "outcome": {"type": "continuous", "drift": drift},
            "monitor": {
                "type": "sgpv",
                "trivial": [-0.1, 0.1],
                "looks": [at(18), {"count": 60, "date": at(35)}],
                "meetings": {"first": at(10), "every": "1 week"},
            },
        }

    dates = design(lambda day: datetime.date(2026, 3, 2) + datetime.timedelta(day))
    days = design(lambda day: f"{day} days")
    first, second = (tc.run(each, replicates=4, workers=1).replicates for each in (dates, days))
    assert first.look_1_day.notna().any()
    pd.testing.assert_frame_equal(first, second)


def test_every_measure_in_days_has_dates_and_they_survive_saving(tmp_path):
    closeout = {"closeout": {"lock_after": "8 weeks"}}
    source = enrollment(30, sections=TRIAL | closeout)
    results = tc.run(source, replicates=3, workers=1, out=tmp_path)
    row = results.summary.iloc[0]
    assert (row.first_patient_date_p10, row.enrollment_date_p50) == ("2026-03-03", "2026-04-01")
    assert (row.duration_date_p50, row.lock_date_p90) == ("2026-04-01", "2026-05-27")
    pd.testing.assert_frame_equal(tc.load_results(tmp_path).summary, results.summary)
    assert "Database lock" in str(results)
    assert "27 May 2026" in str(results)
    assert "27 May 2026" in str(tc.trace(source))
    assert "lock_date_p50" not in summary(source | {"start": None}, 1)


def test_batches_fall_on_their_weekday():
    # Friday is day 4, and a patient comes at the start of each day from day 1.
    weekly = enrollment(12, sections={"enrollment": {"batch_on": "Fri"}})
    assert days_in(weekly) == [4] * 4 + [11] * 7 + [18]
    weekly["enrollment"]["batch_every"] = "2 weeks"
    assert days_in(weekly) == [4] * 4 + [18] * 8
    weekly["enrollment"]["batch_every"] = "10 days"
    assert "whole number of weeks" in refusal(weekly)


@pytest.mark.parametrize(
    "hold",
    [
        {"from": "24 December", "to": "January 3"},
        {"from": "2026-12-24", "to": "2027-01-03", "every": "year"},
    ],
)
def test_a_hold_recurs_on_the_same_dates_each_year(hold):
    source = enrollment(1100, holds=[hold])
    dates = pd.to_datetime(tc.trace(source).patients.randomized_date)
    is_christmas = (dates.dt.dayofyear < 3) | ((dates.dt.month == 12) & (dates.dt.day >= 24))
    assert not is_christmas.any()
    assert one_trial(source).enrollment_days == 1100 + 3 * 10


def test_a_trial_that_starts_within_a_yearly_hold_waits_for_its_end():
    source = enrollment(2, holds=[{"from": "20 February", "to": "10 March"}])
    assert days_in(source) == [9, 10]


def test_a_what_if_on_the_start_moves_the_dates_and_one_of_that_name_still_works():
    text = str(tc.run(enrollment() | {"what_if": {"start": [START, "2026-03-30"]}}, replicates=2))
    assert "last patient in 9 Apr 2026" in text
    assert "+4.0" in text
    own_key = {"start": {"slow": {"accrual.rate": "1/week"}, "fast": {}}}
    results = tc.run(enrollment() | {"start": None, "what_if": own_key}, replicates=1)
    assert results.summary.enrollment_days.tolist() == [70, 10]
