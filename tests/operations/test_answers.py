"""Enrollment alone, calibration to a date, the pages, and what holds of any operations."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import stats

import trialconduct as tc
from tests.helpers import HOSTILE, ROOT, valid
from tests.operations.cases import TRIAL, enrollment, refusal
from tests.strategies import platforms, scenarios, with_operations


def test_enrollment_alone_is_that_of_the_trial_and_says_nothing_of_arms():
    alone = enrollment(50, process="poisson", sections={"enrollment": {"screen_failure": 0.3}})
    first, second = (tc.run(each, replicates=20, workers=1) for each in (alone, alone | TRIAL))
    assert first.replicates.enrollment_days.equals(second.replicates.enrollment_days)
    assert first.summary.reject.isna().all()
    told = first.text(full=True) + str(tc.trace(alone)) + " ".join(tc.check(alone).description)
    assert not any(word in told.casefold() for word in ("null", "outcome is", "effect", "control"))
    assert "arm" not in tc.trace(alone).patients


@pytest.mark.parametrize("key", ["arms", "outcome"])
def test_arms_and_outcome_are_left_out_together_or_not_at_all(key):
    assert "it is missing" in refusal(enrollment(sections={key: TRIAL[key]}))


def test_how_many_sites_for_the_last_patient_by_a_date_with_80_percent_certainty():
    source = enrollment(100, process="poisson", sites={"a": {"rate": "0.1/day"}})
    found = tc.calibrate(
        source,
        vary="accrual.sites.a.count",
        between=(0, 30),
        target="enrollment_date_p80<=9 June 2026",
        replicates=2000,
        workers=1,
    )
    # To the end of 9 June is 100 days, in which a site brings 10 patients on average.
    least = next(n for n in range(1, 30) if stats.poisson.sf(99, 10 * n) >= 0.8)
    assert found.value == least == 11
    assert "does not fill" in str(found)


def test_the_latest_opening_date_that_will_do():
    source = enrollment(10, sites={"a": {"rate": "1/day", "opens": "2026-03-02"}})
    found = tc.calibrate(
        source,
        vary="accrual.sites.a.opens",
        between=("2026-03-02", "1 June 2026"),
        target="enrollment_date<=2026-04-30",
        replicates=2,
        workers=1,
    )
    assert found.value == "2026-04-20"


def test_the_bundled_question_is_answered_on_one_screen_and_in_charts():
    results = tc.run(ROOT / "scenarios" / "forty_sites.yaml", replicates=40, workers=1)
    lines = str(results).splitlines()
    assert len(lines) <= 45
    for label in ("Last patient in", "Interim look 1", "Database lock", "  with early"):
        assert any(line.startswith(label) for line in lines)
    poland = results.sites.query("variant == 1 and basis == 'to_end' and name == 'Poland'")
    assert f"Poland {poland.patients_p50.item():.0f}." in " ".join(lines)
    charts = {"milestones", "weeks_by_change", "enrollment_by_country", "sites_open"}
    assert charts <= results.report().figures.keys()
    table = results.sites.query("variant == 1 and basis == 'to_end'")
    assert table.groupby("level").patients.sum().tolist() == pytest.approx([400, 400])


def test_the_pages_of_enrollment_alone_speak_in_dates_and_keep_names_as_text(tmp_path, visit):
    sites = {name: {"rate": "1/day", "country": name} for name in (HOSTILE, "b")}
    deadlines = {"deadlines": {HOSTILE: {"milestone": "last_patient", "by": "1 week"}}}
    source = enrollment(20, sites=sites, sections=deadlines)
    source["what_if"] = {"accrual.sites.b.count": [1, 0]}
    tc.report(source, replicates=5, workers=1, out=tmp_path / "report.html")
    text = visit((tmp_path / "report.html").as_uri()).inner_text("body")
    assert HOSTILE in text
    assert "12 Mar 2026" in text
    tc.trace(source, out=tmp_path)
    page = visit((tmp_path / "replay.html").as_uri())
    page.evaluate("show(end)")
    assert page.inner_text("#clock") == "12 Mar 2026"


@pytest.mark.slow
@settings(max_examples=settings().max_examples // 2)
@given(with_operations(scenarios() | platforms()))
def test_no_cap_closing_date_or_meeting_is_passed_over(source):
    traced = tc.trace(valid(source))
    patients, accrual, row = traced.patients, source["accrual"], traced.result.iloc[0]
    for site, own in patients.groupby("site"):
        group = accrual["sites"][site[0]]
        assert len(own) == row[f"patients_at_{site}"] <= group.get("max_patients", math.inf)
        closes = {"2026-03-23": 21, "7 weeks": 49, None: math.inf}[group.get("closes")]
        assert own.arrived_day.max() < closes
    for name, country in accrual["countries"].items():
        assert (patients.country == name).sum() <= country.get("max_patients", math.inf)
    days = row[["first_patient_day", "enrolled_25_day", "enrolled_50_day", "enrollment_days"]]
    reached = [*days.dropna(), row.last_outcome_day, row.lock_day]
    assert reached == sorted(reached)
    assert row.arrived == row.randomized_total + row.screen_failed + row.turned_away
    monitor = source["monitor"]
    if monitor.get("meetings") == {"every": "1 week"} and monitor["type"] != "group_sequential":
        cut = {0: 0, "3 days": 3, "1 week": 7}[monitor["data_cut"]]
        looks = traced.looks.day[traced.looks.scheduled.astype(bool)]
        assert np.all((looks + cut) % 7 == 0)
