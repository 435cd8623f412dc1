"""A spreadsheet of sites gives what the same sites would, written in the scenario."""

import datetime

import openpyxl
import pandas as pd
import pytest

import trialconduct as tc
from tests.operations.cases import enrollment, refusal

CLEAN = """site,country,rate per month,opens,max_patients
Leeds,UK,2.5,2026-03-20,15
Köln,Germany,4,2026-05-04,
"""
WRITTEN = {
    "Leeds": {"country": "UK", "rate": "2.5/month", "opens": "2026-03-20", "max_patients": 15},
    "Köln": {"country": "Germany", "rate": "4/month", "opens": "2026-05-04"},
}


def rows(**accrual):
    source = enrollment(60, process="poisson", **accrual)
    return tc.run(source, replicates=3, workers=1).replicates


def listed(tmp_path, text, **options):
    (file := tmp_path / "sites.csv").write_text(text, "utf-8")
    return {"file": str(file), **options}


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (CLEAN, {}),
        (
            "Site name;Country;Rate;Opening date;Cap\n"
            "Leeds;UK;2,5;20.03.2026;15\nKöln;Germany;4;04.05.2026;\n",
            {"rate_per": "month"},
        ),
        (
            "Hospital,country,rate,First visit,max patients,PI\n"
            "Leeds,UK,2.5/month,3/20/26,15,x\nKöln,Germany,4 per month,5/4/26,,y\n",
            {"columns": {"site": "hospital", "opens": "first visit"}},
        ),
    ],
)
def test_a_list_as_people_save_it(tmp_path, text, options):
    found = rows(site_list=listed(tmp_path, text, **options))
    pd.testing.assert_frame_equal(found, rows(sites=WRITTEN))


def test_a_workbook_with_real_date_cells(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(CLEAN.splitlines()[0].split(","))
    book.active.append(["Leeds", "UK", 2.5, datetime.date(2026, 3, 20), 15])
    book.active.append(["Köln", "Germany", 4, datetime.datetime(2026, 5, 4)])
    book.save(tmp_path / "sites.xlsx")
    found = rows(site_list={"file": tmp_path / "sites.xlsx"})
    pd.testing.assert_frame_equal(found, rows(sites=WRITTEN))


def test_defaults_fill_what_the_file_leaves_out(tmp_path):
    defaults = {"rate_cv": 0.5, "max_patients": 50, "ramp_up": "1 month"}
    written = {
        name: {"max_patients": 50, "ramp_up": "1 month", **site}
        | {"rate": {"type": "gamma", "mean": site["rate"], "cv": 0.5}}
        for name, site in WRITTEN.items()
    }
    found = rows(site_list=listed(tmp_path, CLEAN, defaults=defaults))
    pd.testing.assert_frame_equal(found, rows(sites=written))


@pytest.mark.parametrize(
    ("old", "new", "says"),
    [
        ("Germany", "Germny", "line 3: 'Germny' is not among `accrual.countries`"),
        ("Köln", "leeds", "line 3: there is another site 'Leeds'"),
        ("2026-03-20", "03/04/2026", "line 2: '03/04/2026' could have the day or the month first"),
        ("2026-05-04", "2025-05-04", "line 3: opens: 2025-05-04 is before the trial's start"),
        (" per month", "", "have no unit"),
        (",4,", ",,", "line 3: rate: it is missing"),
    ],
)
def test_a_faulty_row_is_named(tmp_path, old, new, says):
    site_list = listed(tmp_path, CLEAN.replace(old, new))
    assert says in refusal(enrollment(site_list=site_list, countries={"UK": {}, "Germany": {}}))


def test_a_column_that_is_not_read_is_noted(tmp_path):
    site_list = listed(tmp_path, CLEAN.replace("max_patients", "max_patient"))
    notes = tc.load(enrollment(site_list=site_list)).notes
    assert "'max_patient' (is it `max_patients`?)" in notes[0]


def test_the_saved_tables_open_without_the_list_and_keep_names_as_text(tmp_path):
    site_list = listed(tmp_path, CLEAN.replace("Leeds", "=Leeds"))
    results = tc.run(enrollment(site_list=site_list), replicates=5, out=tmp_path / "run")
    assert "'=Leeds" in (tmp_path / "run" / "patients_by_site.csv").read_text("utf-8")
    (tmp_path / "sites.csv").unlink()
    saved = tc.load_results(tmp_path / "run")
    for table in ("summary", "milestones", "sites"):
        expected = getattr(results, table)
        pd.testing.assert_frame_equal(getattr(saved, table), expected, check_dtype=False)
