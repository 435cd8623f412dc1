"""Only sound replicates of the same run are taken up."""

import json
import os
import sys
from pathlib import Path

import pytest

import trialconduct as tc
from tests.helpers import scenario
from tests.study.folders import FIXTURES, contents, copy_fixture, zero_some_bytes
from trialconduct.study import identity, reproduction

pytestmark = pytest.mark.usefixtures("no_charts")

WITH_RULE = scenario(accrual={"max_patients": 12}, monitor={"type": "rule", "looks": [8]})
RULE = """
import trialconduct as tc
{top}

class Rule(tc.Monitor):
    name = "rule"

    def decide(self, look, view):
        {first}
        return tc.Stop("harm") if {test} else None
"""


def cell(top="", first="", test="look.estimate.z < LIMIT"):
    """The class, as a notebook makes it: with no source to be read."""
    names = {"__name__": "__main__"}
    exec(RULE.format(top=top, first=first, test=test), names)
    return names["Rule"]


def run(plugin, out, replicates=30):
    return tc.run(WITH_RULE, plugins=[plugin], replicates=replicates, workers=1, out=out)


def test_a_cell_that_is_run_again_is_accepted_and_only_sampled(tmp_path, monkeypatch, simulated):
    monkeypatch.setattr(reproduction, "_SAMPLE_AT_EACH_END", 2)
    first = cell("LIMIT = 0")
    run(first, tmp_path)
    simulated.clear()
    extended = run(cell("\n\nLIMIT = 0  # as before"), tmp_path, 32)
    assert simulated == [1, 2, 29, 30, 31, 32]
    assert extended.to_dict() == run(first, None, 32).to_dict()


@pytest.mark.parametrize("replicates", [30, 40])
def test_a_changed_constant_neither_returns_old_results_nor_extends_them(tmp_path, replicates):
    run(rule := cell("LIMIT = 0"), tmp_path)
    before = contents(tmp_path)
    rule.decide.__globals__["LIMIT"] = -1
    with pytest.raises(tc.InputError, match=r"now gives another .* a plugin"):
        run(rule, tmp_path, replicates)
    assert contents(tmp_path) == before


def test_an_interrupted_run_is_checked_too(tmp_path, interrupted):
    rule = cell("LIMIT = 0")
    with interrupted():
        run(rule, tmp_path)
    rule.decide.__globals__["LIMIT"] = -1
    with pytest.raises(tc.InputError, match="a plugin"):
        run(rule, tmp_path)


@pytest.mark.parametrize(
    "parts",
    [
        {"top": "import limits_of_mine as mine", "test": "mine.is_bad(look.estimate.z)"},
        {"top": "from limits_of_mine import is_bad", "test": "is_bad(look.estimate.z)"},
        {"first": "from limits_of_mine import is_bad", "test": "is_bad(look.estimate.z)"},
    ],
)
def test_a_helper_s_change_is_caught_though_no_sample_shows_it(tmp_path, monkeypatch, parts):
    monkeypatch.setattr(reproduction, "_SAMPLE_AT_EACH_END", 1)
    monkeypatch.syspath_prepend(tmp_path)
    (plugin := tmp_path / "rule.py").write_text(RULE.format(**{"top": "", "first": ""} | parts))

    def run_with(limit, out):
        helper = f"LIMITS = {{'z': {limit}}}\ndef is_bad(z):\n    return z < LIMITS['z']\n"
        (tmp_path / "limits_of_mine.py").write_text(helper)
        try:
            return run(plugin, out)
        finally:
            sys.modules.pop("limits_of_mine", None)

    run_with(-99, tmp_path / "out")
    stops = run_with(-1.5, None).replicates.stopped_early.tolist()
    assert (any(stops), stops[0], stops[-1]) == (True, False, False)
    with pytest.raises(tc.InputError, match="a plugin"):
        run_with(-1.5, tmp_path / "out")


def test_a_change_outside_the_code_is_caught_by_the_sample(tmp_path, monkeypatch):
    rule = cell("import os", test="look.estimate.z < float(os.getenv('MY_LIMIT'))")
    monkeypatch.setenv("MY_LIMIT", "0")
    run(rule, tmp_path)
    monkeypatch.setenv("MY_LIMIT", "-1")
    with pytest.raises(tc.InputError, match="a plugin"):
        run(rule, tmp_path)


def test_an_edit_that_changes_no_result_is_accepted(tmp_path):
    run(cell("LIMIT = 0"), tmp_path)
    edited = cell(test="0 > look.estimate.z")
    assert run(edited, tmp_path, 35).to_dict() == run(edited, None, 35).to_dict()


def test_a_run_opens_without_its_plugin_and_notes_a_changed_one(tmp_path):
    results = run(cell("LIMIT = 0"), tmp_path)
    assert tc.load_results(tmp_path).to_dict() == results.to_dict()
    assert tc.load_results(tmp_path, plugins=[cell("LIMIT = 0")]).notes == ()
    (note,) = tc.load_results(tmp_path, plugins=[cell("LIMIT = 1")]).notes
    assert "leaves out the power curve" in note


def test_a_damaged_piece_is_run_again(tmp_path, interrupted, simulated):
    source = scenario(replicates=50, what_if={"outcome.sd": [1, 2]})
    with interrupted():
        tc.run(source, out=tmp_path)
    zero_some_bytes(tmp_path / "unfinished/2-1.parquet")
    simulated.clear()
    resumed = tc.run(source, out=tmp_path)
    assert simulated == [*range(1, 51)]
    assert resumed.to_dict() == tc.run(source).to_dict()
    assert not (tmp_path / "unfinished").exists()


def test_a_damaged_run_is_neither_opened_nor_extended_and_the_mend_works(tmp_path):
    results = tc.run(scenario(), replicates=200, out=tmp_path)
    zero_some_bytes(tmp_path / "replicates.parquet")
    with pytest.raises(tc.InputError, match=r"replicates\.parquet: .*damaged"):
        tc.load_results(tmp_path)
    with pytest.raises(tc.InputError, match=r"replicates\.parquet: .*damaged"):
        tc.run(scenario(), replicates=300, out=tmp_path)
    (tmp_path / "replicates.parquet").unlink()
    assert tc.run(scenario(), replicates=200, out=tmp_path).to_dict() == results.to_dict()


def test_a_damaged_record_is_refused(tmp_path):
    tc.run(scenario(), replicates=3, out=tmp_path)
    record = tmp_path / "run.json"
    record.write_bytes(record.read_bytes().replace(b"0.95", b"0.15"))
    with pytest.raises(tc.InputError, match=r"run\.json: it is damaged"):
        tc.load_results(tmp_path)


def test_every_file_is_on_the_disk_before_it_takes_its_name(tmp_path, monkeypatch):
    flushed, were_flushed, replace = set(), [], Path.replace

    def renaming(scratch, target):
        were_flushed.append(scratch.stat().st_ino in flushed)
        flushed.clear()
        return replace(scratch, target)

    monkeypatch.setattr(os, "fsync", lambda file: flushed.add(os.fstat(file).st_ino))
    monkeypatch.setattr(Path, "replace", renaming)
    tc.run(scenario(), replicates=3, out=tmp_path)
    assert set(were_flushed) == {True}


@pytest.mark.parametrize("fixture", ["format_1/run", "files_of_0_1/interrupted"])
def test_refusing_to_extend_says_that_the_version_is_why(tmp_path, fixture):
    with pytest.raises(tc.InputError, match=r"run by trialconduct 0\.1\.0 and this is version"):
        tc.run(FIXTURES / "format_1/trial.yaml", out=copy_fixture(fixture, tmp_path))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"seed": 99}, "`seed` was 1 and is now 99"),
        ({"set": {"analysis.level": 0.9}}, "`analysis.level` was 0.95 and is now 0.9"),
        ({"engine": "events"}, "the engine was compiled and is now events"),
    ],
)
def test_refusing_to_extend_says_what_differs(tmp_path, change, words):
    tc.run(scenario(seed=1), replicates=3, out=tmp_path)
    with pytest.raises(tc.InputError, match=words):
        tc.run(scenario(seed=1), out=tmp_path, **change)


def test_the_versions_of_all_that_added_replicates_are_kept(tmp_path, monkeypatch, interrupted):
    def run_on(python, replicates):
        monkeypatch.setattr(identity.platform, "python_version", lambda: python)
        tc.run(scenario(), replicates=replicates, out=tmp_path)

    run_on("first", 3)
    run_on("idle", 3)
    with interrupted():
        run_on("second", 5)
    run_on("third", 7)
    record = json.loads((tmp_path / "run.json").read_text("utf-8"))
    recorded = [each["python"] for each in (record["versions"], *record["later_versions"])]
    assert recorded == ["first", "second", "third"]
