"""One command writes to a folder at a time, and none touches a user's file."""

import errno
import json
import os
import shlex
import subprocess
import sys

import pytest
from typer.testing import CliRunner

import trialconduct as tc
from tests.helpers import SGPV, arms, scenario
from tests.study.folders import contents, copy_fixture
from trialconduct.cli.main import app
from trialconduct.report.page import check_figures
from trialconduct.study import store, workers
from trialconduct.study.folder import holding

RUN = "run trial.yaml --out out"
OVERWRITE = f"{RUN} --overwrite"
TRACE = "trace trial.yaml --out out"
FIGURES = "report trial.yaml --out page.html --figures out"


@pytest.fixture(autouse=True)
def trial(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = scenario(replicates=3, what_if={"outcome.sd": [1, 2]})
    (tmp_path / "trial.yaml").write_text(json.dumps(data))


def call(line):
    return CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)


@pytest.mark.slow
@pytest.mark.parametrize(
    "line",
    [
        RUN,
        OVERWRITE,
        TRACE,
        FIGURES,
        "report trial.yaml --out out/a.html",
        "report trial.yaml --out out",
    ],
)
def test_a_folder_in_use_is_refused_before_simulating(tmp_path, simulated, line):
    with holding(tmp_path / "out"):
        result = call(line)
    assert (result.exit_code, simulated, contents(tmp_path / "out")) == (2, [], {})
    assert "another trialconduct command is writing" in result.stderr


def test_a_run_holds_its_folder_until_the_report_is_written(monkeypatch):
    during = []
    drawing = property(lambda _: during.append(call(TRACE).exit_code) or "page")
    monkeypatch.setattr(tc.Report, "html", drawing)
    tc.run("trial.yaml", out="out")
    assert (during, call(TRACE).exit_code) == ([2], 0)


@pytest.mark.slow
def test_a_second_process_is_refused_and_a_killed_one_leaves_no_lock(tmp_path, no_charts):
    line = shlex.split(f"{RUN} --replicates 100000000 --workers 1 --engine events")
    with subprocess.Popen([sys.executable, "-m", "trialconduct", *line]) as process:
        while process.poll() is None and not (tmp_path / "out/unfinished/run.json").exists():
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(0.05)
        second = call(OVERWRITE)
        process.kill()
    assert "another trialconduct command" in second.stderr
    assert call(OVERWRITE).exit_code == 0


IN_THE_WAY = [
    (RUN, "out/summary.csv"),
    (OVERWRITE, "out/summary.csv"),
    (OVERWRITE, "out/comparisons.csv"),
    (OVERWRITE, "out/scenario.yaml"),
    (OVERWRITE, "out/run.json"),
    (OVERWRITE, "out/replicates.parquet"),
    (OVERWRITE, "out/report.html"),
    (TRACE, "out/patients.csv"),
    (TRACE, "out/replay.html"),
    ("report trial.yaml", "trial.html"),
    ("report trial.yaml --out out", "out/report.html"),
]


@pytest.mark.parametrize(
    ("line", "name"),
    [
        *IN_THE_WAY,
        (FIGURES, "out/enrollment.svg"),
        (RUN, "out/unfinished/run.json"),
        (OVERWRITE, "out/unfinished/1-1.parquet"),
    ],
)
def test_a_user_s_file_stops_a_command_before_it_simulates(tmp_path, simulated, line, name):
    (file := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
    file.write_text("mine")
    before, result = contents(tmp_path), call(line)
    assert (result.exit_code, simulated, contents(tmp_path)) == (2, [], before)
    assert f"{file.name}: it is not known to be" in result.stderr


@pytest.mark.parametrize(("line", "name"), IN_THE_WAY[1:])
def test_our_file_is_replaced_until_the_user_edits_it(tmp_path, no_charts, line, name):
    assert [call(f"{line} --seed {seed}").exit_code for seed in (1, 2)] == [0, 0]
    with (tmp_path / name).open("a") as file:
        file.write("# checked by me")
    before, result = contents(tmp_path), call(line)
    assert (result.exit_code, contents(tmp_path)) == (2, before)
    assert "has changed since" in result.stderr


def test_files_that_are_not_in_the_way_are_left(tmp_path, no_charts):
    (tmp_path / "out/unfinished").mkdir(parents=True)
    for name in ("comparisons.csv", "unfinished/my-own.parquet", "unfinished/2024-1.parquet"):
        (tmp_path / "out" / name).write_text("mine")
    (draft := tmp_path / "out/unfinished/.draft.1.part").write_text("mine")
    before = contents(tmp_path)
    tc.run(scenario(), replicates=3, out="out", overwrite=True)
    assert before.items() <= contents(tmp_path).items()
    assert draft.exists()


def test_a_file_that_comes_during_a_run_is_kept_and_so_is_the_work(
    tmp_path, monkeypatch, no_charts, simulated
):
    mine, run_task = tmp_path / "out/summary.csv", workers.run_task
    with monkeypatch.context() as patch:
        patch.setattr(workers, "run_task", lambda *task: mine.write_text("x") and run_task(*task))
        assert (call(RUN).exit_code, mine.read_text()) == (2, "x")
    mine.unlink()
    simulated.clear()
    assert (call(RUN).exit_code, simulated) == (0, [])


def test_the_file_that_is_named_is_replaced_and_nothing_else_is_made(tmp_path, no_charts):
    (tmp_path / "data.csv").write_text("t,e\n" + "".join(f"{k + 1},{k % 2}\n" for k in range(30)))
    for name in ("page.html", "plot.svg"):
        (tmp_path / name).write_text("mine")
    before = set(tmp_path.iterdir())
    call("report trial.yaml --out page.html")
    call("follow-up data.csv --time t --event e --model exponential --plot plot.svg")
    assert set(tmp_path.iterdir()) == before
    assert b"mine" not in contents(tmp_path).values()


def test_a_run_copied_without_its_hidden_files_is_still_ours(tmp_path, no_charts):
    call(RUN)
    for hidden in (tmp_path / "out").glob(".*"):
        hidden.unlink()
    assert len(tc.run("trial.yaml", replicates=5, out="out").replicates) == 10


@pytest.mark.slow
def test_figures_are_saved_again_and_every_chart_s_name_is_foreseen(tmp_path):
    source = scenario(
        arms=arms(0.5) | {"third": {}},
        population={"covariates": {"age": {"type": "normal", "mean": 0, "sd": 1}}},
        monitor=SGPV | {"looks": {"every": 10}},
        what_if={"accrual.rate": ["1/day", "2/day"], "randomizer": ["complete", "blocks"]},
    )
    loaded = tc.load(source, replicates=100)
    report = tc.report(loaded, workers=1)
    paths = report.save_figures("out")
    assert report.save_figures("out") == paths
    for path in paths:
        path.write_text("mine")
    with pytest.raises(tc.InputError) as refusal:
        check_figures(loaded, tmp_path / "out", "svg")
    assert len(refusal.value.problems) == len(paths)
    with pytest.raises(tc.InputError, match="has changed"):
        report.save_figures("out")


@pytest.mark.parametrize(
    ("fixture", "line", "name"),
    [
        ("format_1/run", OVERWRITE, "summary.csv"),
        ("format_1/run", OVERWRITE, "comparisons.csv"),
        ("format_1/run", OVERWRITE, "scenario.yaml"),
        ("files_of_0_1/interrupted", OVERWRITE, "unfinished/run.json"),
        ("files_of_0_1/trace", TRACE, "patients.csv"),
        ("files_of_0_1/trace", TRACE, "replay.html"),
    ],
)
def test_the_first_release_s_files_are_ours_unless_edited(tmp_path, no_charts, fixture, line, name):
    file = copy_fixture(fixture, tmp_path / "out") / name
    file.write_bytes((original := file.read_bytes()) + b"# checked by me\n")
    before = contents(tmp_path)
    assert (call(line).exit_code, contents(tmp_path)) == (2, before)
    file.write_bytes(original)
    assert call(line).exit_code == 0
    assert not (tmp_path / "out/unfinished").exists()


@pytest.mark.parametrize("kind", ["svg", "png", "pdf"])
def test_the_first_release_s_figures_are_ours_and_a_user_s_plot_is_not(tmp_path, kind):
    from matplotlib.figure import Figure

    folder = copy_fixture("files_of_0_1/figures", tmp_path / "out")
    Figure().savefig(folder / f"power.{kind}")
    with pytest.raises(tc.InputError) as refusal:
        check_figures(tc.load("trial.yaml"), folder, kind)
    assert [problem.file for problem in refusal.value.problems] == [str(folder / f"power.{kind}")]


@pytest.mark.parametrize(
    ("number", "cause"),
    [(errno.ENOSPC, "disk is full"), (errno.EACCES, "permission"), (errno.EROFS, "read-only")],
)
def test_a_failure_to_save_gives_its_own_cause(monkeypatch, number, cause):
    def fail(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(store.Store, "write", fail)
    message = call(RUN).stderr
    assert cause in message
    assert ("make room" in message) == (number == errno.ENOSPC)


@pytest.mark.parametrize("line", [RUN, TRACE, FIGURES, "report trial.yaml --out out/page.html"])
def test_a_file_in_place_of_the_folder_is_called_that(tmp_path, simulated, line):
    (tmp_path / "out").write_text("mine")
    assert ("not a folder" in call(line).stderr, simulated) == (True, [])


def test_an_error_of_simulating_is_not_blamed_on_the_disk(monkeypatch):
    def fail(*_):
        raise ConnectionResetError

    monkeypatch.setattr(workers, "run_task", fail)
    with pytest.raises(ConnectionResetError):
        tc.run("trial.yaml", out="out")


@pytest.mark.parametrize("line", [RUN, OVERWRITE])
def test_an_interrupted_run_is_not_told_to_discard_its_work(monkeypatch, line):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(workers, "run_task", interrupt)
    message = call(line).stderr
    assert "goes on from here" in message
    assert ("without --overwrite" in message) == (line == OVERWRITE)


@pytest.mark.parametrize("source", ["trial.yaml --seed 2", "other"])
def test_a_run_s_report_is_not_replaced_by_another_run_s(tmp_path, no_charts, source):
    call(RUN)
    call("run trial.yaml --seed 2 --out other")
    before, result = contents(tmp_path), call(f"report {source} --out out")
    assert (result.exit_code, contents(tmp_path)) == (2, before)
    assert "holds a different run" in result.stderr
    assert [call(f"report {own} --out out").exit_code for own in ("out", "trial.yaml")] == [0, 0]


def test_a_report_made_in_python_is_not_saved_among_another_run_s_files(no_charts):
    own = tc.run("trial.yaml", out="out")
    with pytest.raises(tc.InputError, match="holds a different run"):
        tc.run("trial.yaml", seed=2).report().save("out")
    assert own.report().save("out").exists()
