"""Logs as they are kept give the forecast of a clean one, and faulty ones name their rows."""

import numpy as np
import pandas as pd
import pyreadstat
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
ASKED = {"patients": 150, "events": 100, "futures": 60}
ENDS = [date(day) for day in entry_days(LOG) + LOG.time]


@pytest.fixture(scope="module")
def clean():
    return forecast(LOG, **COLUMNS, **ASKED).to_dict()


def test_event_dates_serve_in_place_of_times(clean):
    ends, is_event = pd.Series(ENDS), LOG.event == 1
    log = LOG.assign(ended=ends, died=ends.where(is_event), seen=ends.mask(is_event))
    for columns in (
        {"event_date": "ended", "event": "event"},
        {"event_date": "died", "last_contact": "seen"},
        {"event_date": "died", "as_of": date(150)},
    ):
        assert forecast(log, dates="entry", site="site", **columns, **ASKED).to_dict() == clean


def test_screen_failures_among_the_rows_are_left_out_aloud(clean):
    failures = LOG.head(9).assign(patient=range(900, 909), time=np.nan, event=np.nan)
    blank = forecast(pd.concat([LOG, failures.assign(entry=None)]), **COLUMNS, **ASKED)
    marked = pd.concat([failures.assign(status="Screen failure"), LOG.assign(status="On study")])
    filtered = forecast(marked, **COLUMNS, **ASKED, where="status != screen failure")
    assert blank.to_dict() == filtered.to_dict() == clean
    assert f"lines {len(LOG) + 2}, " in blank.notes[0]
    assert "leaves out 9 of" in filtered.notes[0]


def test_screening_dates_open_the_sites_and_do_not_thin_the_pace():
    log = pd.DataFrame({"screened": [date(day // 2) for day in range(400)]})
    log["entry"] = log.screened.where(log.index % 2 == 0)
    found = forecast(log, dates="entry", screened="screened", patients=600, drift=0, recent=1)
    assert found.to_dict()["fit"]["enrollment"]["rate_per_day"] == pytest.approx(1)
    assert date(590) < found.milestones.p50.last_patient < date(610)


def test_an_adam_file_needs_no_columns_named(tmp_path, clean):
    def dates(texts):
        return pd.to_datetime(list(texts)).date

    adtte = pd.DataFrame(
        {"USUBJID": LOG.patient.astype(str), "SITEID": LOG.site, "PARAMCD": "OS", "TRTP": "x"}
        | {"STARTDT": dates(LOG.entry), "ADT": dates(ENDS), "AVAL": LOG.time + 1}
        | {"CNSR": 1.0 - LOG.event}
    )
    file = tmp_path / "adtte.xpt"
    pyreadstat.write_xport(pd.concat([adtte, adtte.assign(PARAMCD="PFS", CNSR=0.0)]), file)
    assert "set `param` to one of: OS, PFS" in refusal(file, **ASKED)
    assert forecast(file, param="os", **ASKED).to_dict() == clean
    named = {"time": "AVAL", "event": "CNSR", "unit": "days"}
    assert forecast(file, param="os", **named, **ASKED).to_dict() == clean
    adsl = adtte[["USUBJID", "SITEID", "STARTDT"]].rename(columns={"STARTDT": "TRTSDT"})
    found = forecast(adsl, patients=150, futures=60, as_of=date(150)).to_dict()
    assert found["milestones"]["last_patient"] == clean["milestones"]["last_patient"]


def test_every_command_reads_sas_files_and_data_frames(tmp_path):
    table = LOG.assign(CNSR=1.0 - LOG.event)[["time", "event", "CNSR"]]
    pyreadstat.write_xport(table, tmp_path / "data.xpt")
    from_sas = tc.follow_up(tmp_path / "data.xpt", time="time", event="CNSR")
    assert from_sas.models.equals(tc.follow_up(table, time="time", event="event").models)
    scenario = {"population": {"file": LOG}, "accrual": {"dates": "entry"}}
    assert tc.run(scenario, replicates=1).summary.randomized_total[0] == len(LOG)


@pytest.mark.parametrize("spelling", ["%Y-%m", "%b %Y", "%b-%y", "%m/%Y", "%Y-%m-01"])
def test_counts_by_month_and_site_are_the_patients_with_months_alone(spelling):
    log = LOG.assign(entry=pd.to_datetime(LOG.entry).dt.strftime(spelling))
    counts = log.groupby(["entry", "site"]).size().rename("n").reset_index()
    options = {"dates": "entry", "site": "site", "patients": 150, "futures": 60}
    by_patient = forecast(LOG.assign(entry=LOG.entry.str[:7]), **options, as_of="2026-06-30")
    by_month = forecast(counts, **options, count="n", as_of="2026-07-15")
    assert by_month.to_dict() == by_patient.to_dict()
    assert by_month.to_dict()["randomized"] == (LOG.entry < "2026-07").sum()
    assert "moved back" in " ".join(by_month.notes)


def test_a_site_list_counts_sites_with_nobody_and_opens_those_to_come():
    log = pd.DataFrame(
        {"entry": [date(day) for day in range(100)] * 2, "site": np.repeat(["a", "b"], 100)}
    )
    options = {"dates": "entry", "site": "site", "patients": 600, "drift": 0, "recent": 1}

    def with_sites(**opens):
        listed = pd.DataFrame({"site": list(opens), "opens": list(map(date, opens.values()))})
        return forecast(log, site_list=listed, **options)

    two, idle, growing = (with_sites(a=0, b=0, **more) for more in ({}, {"c": 0}, {"c": 200}))
    rates = [each.to_dict()["fit"]["enrollment"]["rate_per_day"] for each in (two, idle)]
    assert rates == pytest.approx([1, 2 / 3])
    # Two a day until day 200, and three from then.
    assert date(260) < growing.milestones.p50.last_patient < date(275)


def test_who_has_left_is_told_by_the_column_or_by_how_current_the_log_is():
    def at_risk(log, **options):
        found = forecast(log, **COLUMNS, **ASKED, as_of=date(150), **options)
        return found.to_dict()["fit"]["events"]["at_risk"]

    free = LOG.event == 0
    early = free & (LOG.index < 30)
    some_left = LOG.assign(time=LOG.time.mask(early, 5), left=0)
    stale = LOG.assign(time=LOG.time.mask(free, LOG.time // 2))
    assert at_risk(some_left) == free.sum() - early.sum()
    assert at_risk(some_left, dropout="left") == at_risk(stale) == free.sum()


@pytest.mark.parametrize(
    ("log", "options", "says"),
    [
        (
            pd.concat([LOG, LOG.iloc[[4]]]),
            {},
            f"patient 5 is there more than once (lines 6, {len(LOG) + 2})",
        ),
        (
            LOG.assign(time=LOG.time.mask(LOG.index == 3, -2)),
            {},
            "line 5: the event or last contact comes before",
        ),
        (
            LOG.assign(entry=LOG.entry.mask(LOG.index == 3, "2062-03-09")),
            {},
            "line 5: a date is far in the future",
        ),
        (
            LOG.assign(time=LOG.time.mask(LOG.index == 3, 9000)),
            {},
            "line 5: a date is far in the future",
        ),
        (LOG, {"patients": 50}, f"reached already: patient 50 came on {LOG.entry[49]}"),
        (LOG, {"events": 2}, "reached already: event 2 came on"),
        (LOG, {"as_of": date(3)}, "too few to learn a pace from"),
        (LOG.assign(event=0), {}, "it has 0 events by the cut"),
        (LOG, {"where": "site=z"}, "never holds 'z'"),
        (LOG, {"site": "sight"}, "it has no column 'sight'"),
        (LOG, {"unit": None}, "--time: it needs `unit`"),
        (LOG, {"better": "lower"}, "add --arm"),
    ],
)
def test_a_faulty_log_is_refused_with_its_rows(log, options, says):
    assert says in refusal(log, **COLUMNS | ASKED | options)
