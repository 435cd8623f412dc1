"""A saved run shows what was run, wherever and by whichever version it is opened."""

import json

import pandas as pd
import pytest
from typer.testing import CliRunner

import trialconduct as tc
from tests.helpers import arms, scenario
from tests.study.folders import FIXTURES, copy_fixture
from trialconduct.cli.main import app
from trialconduct.report import page
from trialconduct.scenario import load
from trialconduct.scenario.planning import build, ending
from trialconduct.study import as_recorded, reopening


@pytest.fixture
def later_version(monkeypatch):
    """Call it to go on as a later version."""
    return lambda: monkeypatch.setattr(as_recorded, "version", lambda _: "9.0.0")


def test_the_first_release_s_report_names_it_and_simulates_nothing():
    report = tc.report(FIXTURES / "format_1/run")
    assert "saved results of trialconduct 0.1.0" in report.html
    assert "leaves out the power curve" in report.html
    assert "screening_time: 0 days" in report.html
    assert not {"power", "enrollment"} & report.figures.keys()


@pytest.mark.slow
def test_a_later_version_shows_the_recorded_words_and_notes(tmp_path, monkeypatch, later_version):
    tc.run(scenario(arms=arms(0.5)), replicates=30, out=tmp_path)
    assert {"power", "enrollment"} <= tc.report(tmp_path).figures.keys()
    later_version()
    monkeypatch.setattr(page, "describe", lambda *_: [("Arms", "Newer words")])
    monkeypatch.setattr(build, "calendar_notes", lambda *_: ["A newer note."])
    report = tc.report(tmp_path)
    assert "allocated 1:1" in report.html
    assert "ewer" not in report.html
    assert not {"power", "enrollment"} & report.figures.keys()


def test_findings_follow_the_recorded_settings_and_not_later_defaults(
    tmp_path, monkeypatch, no_charts, later_version
):
    source = scenario(arms=arms(0.5), analysis={"level": 0.9})
    assert "this is the power" in tc.run(source, replicates=9, out=tmp_path)._repr_html_()
    later_version()
    validate = load.validate

    def with_another_default(data, *rest):
        return validate(data | {"analysis": {"alternative": "less"} | data["analysis"]}, *rest)

    monkeypatch.setattr(load, "validate", with_another_default)
    assert "this is the power" not in tc.run(source, replicates=9)._repr_html_()
    assert "this is the power" in tc.load_results(tmp_path)._repr_html_()


def test_findings_keep_the_time_limit_that_cut_the_trials_off(
    tmp_path, monkeypatch, no_charts, later_version
):
    tc.run(scenario(max_duration="30 days"), replicates=3, out=tmp_path)
    later_version()
    monkeypatch.setattr(ending, "_last_day", lambda *_: 3000)
    assert "takes 1 month" in tc.load_results(tmp_path)._repr_html_()


def test_a_run_whose_scenario_is_no_longer_valid_still_opens(monkeypatch):
    whole = tc.load_results(FIXTURES / "format_1/run")

    def refuse(*_):
        tc.load({})

    monkeypatch.setattr(reopening, "load_scenario", refuse)
    tables = tc.load_results(FIXTURES / "format_1/run")
    pd.testing.assert_frame_equal(tables.summary, whole.summary[tables.summary.columns])
    assert "trialconduct 0.1.0" in tables.notes[0]
    assert "Null rejected in the end" in str(tables)


def test_a_run_without_checksums_notes_tables_that_disagree(tmp_path):
    folder = copy_fixture("format_1", tmp_path) / "run"
    assert not any("does not agree" in note for note in tc.load_results(folder).notes)
    summary = pd.read_csv(folder / "summary.csv")
    summary.assign(reject=0.123).to_csv(folder / "summary.csv", index=False)
    assert any("does not agree" in note for note in tc.load_results(folder).notes)


@pytest.fixture
def moved(tmp_path, no_charts):
    """The results of a run that is now in `moved`, and whose data are now `renamed.csv`."""
    (data := tmp_path / "p.csv").write_text("age\n1\n2\n")
    source = scenario(
        arms={"control": {}, "=NA": {}},
        population={"file": data},
        what_if={"outcome.sd": {"=one": 1, "2": 2}, "accrual.max_patients": [10, 20]},
    )
    results = tc.run(source, replicates=5, out=tmp_path / "out")
    (tmp_path / "out").rename(tmp_path / "moved")
    data.rename(tmp_path / "renamed.csv")
    return results


def test_a_moved_run_s_results_need_no_data(tmp_path, moved):
    opened = tc.load_results(tmp_path / "moved")
    assert json.dumps(opened.to_dict()) == json.dumps(moved.to_dict())
    for table in ("summary", "replicates", "comparisons"):
        pd.testing.assert_frame_equal(
            *(getattr(r, table) for r in (opened, moved)), check_exact=True
        )
    assert "Null rejected in the end" in str(opened)
    with pytest.raises(tc.InputError, match="--data FILE"):
        opened.report()


def test_a_moved_run_can_be_pointed_at_its_data_and_at_no_other(tmp_path, moved, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert str(tc.load_results("moved", data="renamed.csv")) == str(moved)
    assert CliRunner().invoke(app, ["report", "moved", "--data", "renamed.csv"]).exit_code == 0
    (tmp_path / "other.csv").write_text("age\n1\n3\n")
    with pytest.raises(tc.InputError, match="not a file that the run used"):
        tc.load_results("moved", data=["other.csv"])
    pointed = {"population.file": tmp_path / "renamed.csv"}
    assert (
        len(tc.run("moved/scenario.yaml", set=pointed, replicates=6, out="moved").replicates) == 24
    )


def test_the_first_release_s_moved_run_opens_with_and_without_its_data(tmp_path):
    folder = copy_fixture("format_1/run", tmp_path / "run")
    alone = tc.load_results(folder)
    pointed = tc.load_results(folder, data=[FIXTURES / "format_1/patients.csv"])
    pd.testing.assert_frame_equal(alone.comparisons, pointed.comparisons[alone.comparisons.columns])
    assert str(pointed) == str(tc.load_results(FIXTURES / "format_1/run"))
