"""Logs that could give a plausible wrong forecast give the right one, a note or a refusal."""

import numpy as np
import pandas as pd
import pytest

import trialconduct as tc
from tests.forecasting.logs import (
    COLUMNS,
    as_it_stood,
    date,
    entry_days,
    finished_trial,
    forecast,
    refusal,
)

LOG = as_it_stood(finished_trial(), 150)
ASKED = {"patients": 150, "events": 100, "futures": 20}
ENROLLMENT = {"dates": "entry", "patients": 150, "futures": 20}
ENDS = pd.Series([date(day) for day in entry_days(LOG) + LOG.time])
DATED = LOG.assign(died=ENDS.where(LOG.event == 1))
MONTHLY = pd.DataFrame(
    {"entry": ["2026-01", "2026-02", "2026-03", "2026-04"] * 2, "site": [*"aaaabbbb"]}
).assign(n=[3, 4, 5, 4, 0, 0, 0, 0])


def events_fit(log, **options):
    return forecast(log, **ASKED | options).to_dict()["fit"]["events"]


def notes(log, **options):
    return " ".join(forecast(log, **options).notes)


def with_cell(log, column, row, value):
    return log.assign(**{column: log[column].mask(log.index == row, value)})


@pytest.mark.parametrize("as_of", [None, date(150)])
@pytest.mark.parametrize(
    ("unit", "days", "digits"),
    [("months", 30.4375, 1), ("months", 30.4375, 2), ("weeks", 7, 0), ("years", 365.25, 2)],
)
def test_rounded_times_make_no_dropouts_and_hide_no_events(unit, days, digits, as_of):
    log = LOG.assign(time=(LOG.time / days).round(digits))
    found = forecast(log, **COLUMNS | {"unit": unit}, **ASKED, as_of=as_of).to_dict()
    fit, events = found["fit"]["events"], LOG.event.sum()
    assert found["as_of"] == date(150)
    assert (fit["events"], fit["at_risk"], fit["dropouts"]) == (events, len(LOG) - events, 0)


def test_a_lone_late_date_does_not_become_the_cut():
    says = "line 72: a date is far in the future"
    typo = with_cell(DATED, "entry", 70, date(480))
    assert says in refusal(typo, **ENROLLMENT)
    late_event = with_cell(DATED, "died", 70, date(480))
    assert says in refusal(late_event, dates="entry", event_date="died", **ASKED)
    assert forecast(typo, **ENROLLMENT, as_of=date(480)).to_dict()["randomized"] == len(LOG)
    assert "The cut is set by line 72" in notes(
        with_cell(LOG, "entry", 70, date(220)), **ENROLLMENT
    )


def test_events_after_each_patients_follow_up_do_not_count():
    options = COLUMNS | {"followed_for": "30 days"}
    is_late = (LOG.event == 1) & (LOG.time > 30)
    assert events_fit(LOG, **options) == events_fit(
        LOG.assign(event=LOG.event * ~is_late), **options
    )
    assert f"do not count: lines {is_late.idxmax() + 2}, " in notes(LOG, **options, **ASKED)


def test_a_site_list_that_differs_from_the_log_says_where():
    def listed(**opens):
        days = [None if day is None else date(day) for day in opens.values()]
        sheet = pd.DataFrame({"site": list(opens), "opens": days})
        return ENROLLMENT | {"site": "site", "site_list": sheet}

    assert "(x, y) are none of the log's" in refusal(LOG, **listed(x=0, y=0, z=200))
    assert "lacks these sites" in notes(LOG, **listed(z=200))
    said = notes(LOG, **listed(a=0, b=140, c=0, d=0, e=0, x=0, y=None))
    for finding in ("of the log: f.", "no patients: x.", "not used: b.", "in the log: y."):
        assert finding in said


def test_outcomes_with_no_dates_cannot_serve_an_earlier_cut():
    log = LOG.assign(y=np.random.default_rng(1).normal(size=len(LOG)), left=0)
    log["came"] = [date(day + 60) for day in entry_days(log)]
    options = ENROLLMENT | {"arm": "arm", "outcome": "y", "better": "higher", "as_of": date(120)}
    assert "--outcome-date: the log goes on after the cut" in refusal(log, **options)
    power = forecast(log, **options, outcome_date="came", dropout="left").to_dict()["power"]
    assert power["information"] == (entry_days(log) <= 60).sum() / 150


def test_later_rows_do_not_decide_whether_there_is_a_forecast():
    log = finished_trial(days=900).assign(status=["on study"] * 119 + ["screen failure"])
    log = with_cell(log, "entry", 0, date(-400))
    for where in ("status != screen failure", "status = on study, screen failure"):
        options = ENROLLMENT | {"as_of": date(150), "where": where}
        whole, then = (forecast(each, **options) for each in (log, log[entry_days(log) <= 150]))
        assert whole.to_dict() == then.to_dict()
        assert "never holds 'screen failure'" in then.notes[0]
        assert "line 2 is far earlier" in " ".join(whole.notes)
    assert "did you mean" in refusal(log, **ENROLLMENT, where="status != screen failur")
    assert "far earlier" in refusal(with_cell(LOG, "entry", 0, "2006-03-02"), **ENROLLMENT)


def test_a_backtest_gains_no_sites_from_a_what_if():
    options = {"dates": "entry", "site": "site", "backtest": True, "futures": 20}
    more = forecast(LOG, **options, more_sites={"count": 20})
    assert more.backtest.equals(forecast(LOG, **options).backtest)
    assert "leaves out `more_sites`" in " ".join(more.notes)


@pytest.mark.parametrize("header", ["record_id", "Subject No", "Participant ID", "Patient #"])
def test_duplicates_are_found_under_the_usual_headers(header):
    log = pd.concat([LOG, LOG.iloc[[4]]]).rename(columns={"patient": header})
    assert "patient 5 is there more than once" in refusal(log, **ENROLLMENT)


def test_repeated_rows_are_named():
    log = pd.concat([LOG, LOG.iloc[[4]]]).rename(columns={"patient": "code"})
    assert f"as a patient: lines 6, {len(LOG) + 2}." in notes(log, **ENROLLMENT)
    options, twice = ENROLLMENT | {"site": "site", "count": "n"}, MONTHLY.iloc[[1]]
    assert "more than once (lines 3, 10)" in refusal(pd.concat([MONTHLY, twice]), **options)
    assert "added up: lines 3, 10" in notes(pd.concat([MONTHLY, twice.assign(n=1)]), **options)


@pytest.mark.parametrize(("header", "site"), [("n", None), ("new", "site")])
def test_counts_that_are_not_named_are_asked_for(header, site):
    log = MONTHLY.rename(columns={"n": header})
    assert f"'{header}' looks like their counts" in refusal(log, **ENROLLMENT, site=site)


def test_a_site_that_counts_nobody_is_open_and_is_saved_so(tmp_path):
    found = forecast(MONTHLY, **ENROLLMENT, site="site", count="n", out=tmp_path)
    assert found.to_dict()["fit"]["enrollment"]["sites"] == 2
    row = tc.run(tmp_path / "scenario.yaml", workers=1).summary.iloc[0]
    assert row.enrollment_date_p50 == found.milestones.p50.last_patient


def test_the_saved_scenario_says_how_to_repeat_the_last_patient(tmp_path):
    found = forecast(LOG, **COLUMNS, **ASKED | {"events": int(LOG.event.sum()) + 2}, out=tmp_path)
    file = tmp_path / "scenario.yaml"
    assert "remove `max_events`" in file.read_text()
    lines = [line for line in file.read_text().splitlines() if "max_events" not in line]
    file.write_text("\n".join(lines))
    row = tc.run(file, workers=1).summary.iloc[0]
    assert row.enrollment_date_p50 == found.milestones.p50.last_patient


def test_months_of_entry_go_with_dates_or_times_of_events():
    log = DATED.assign(entry=LOG.entry.str[:7])
    last, options = len(log) - 1, {"dates": "entry", "event_date": "died"}
    early = with_cell(log, "died", last, "2026-07-02")
    assert events_fit(early, **options)["events"] == early.died.count()
    assert "before the patient's entry" in refusal(
        with_cell(log, "died", last, "2026-06-30"), **options, **ASKED
    )
    found = forecast(log, **COLUMNS, **ASKED).to_dict()
    assert (found["as_of"], found["events"]) == ("2026-07-31", LOG.event.sum())
    assert found["fit"]["events"]["dropouts"] == 0
    screened = log.assign(screened=LOG.entry)
    assert forecast(screened, **ENROLLMENT, screened="screened").to_dict()["randomized"] == len(LOG)


@pytest.mark.parametrize(
    "idle", [{"dropout": "arm"}, {"lag": "1 month"}, {"hazard": "weibull"}, {"event_value": "x"}]
)
def test_settings_of_events_need_events(idle):
    assert "it does nothing" in refusal(LOG, **ENROLLMENT, **idle)


def test_dropouts_may_be_dates_and_must_be_where_nothing_else_says_when():
    has_left = (LOG.event == 0) & (LOG.index < 20)
    log = DATED.assign(left=has_left * 1, time=LOG.time.mask(has_left, 100))
    log["left_on"] = pd.Series([date(day + 100) for day in entry_days(log)]).where(has_left)
    dated = {"dates": "entry", "event_date": "died"}
    for as_of in (date(150), date(110)):
        by_times = events_fit(log, **COLUMNS, dropout="left", as_of=as_of)
        assert events_fit(log, **dated, dropout="left_on", as_of=as_of) == pytest.approx(by_times)
    assert "nothing says when a patient left" in refusal(log, **dated, **ASKED, dropout="left")


def test_messages_name_a_data_frames_row_and_the_lag():
    said = refusal(with_cell(LOG, "time", 3, -2), **COLUMNS, **ASKED)
    assert "the DataFrame (row 3, counting from 0), line 5:" in said
    assert "trialconduct-" not in said
    assert "Before the lag" in " ".join(
        str(forecast(LOG, **COLUMNS, **ASKED, lag="9 days")).split()
    )
