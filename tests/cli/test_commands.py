import json
import shlex
import subprocess
import sys

import pandas as pd
import pytest
from typer.testing import CliRunner

import trialconduct as tc
from tests.helpers import SGPV, scenario
from trialconduct.cli.main import app

CONTRACT = """reject_at_stop reject reversal_lost reversal_gained stopped_early enrollment_cut
not_trivial not_meaningful inconclusive inconclusive_after_stop outcomes_at_stop overrun
randomized_arm randomized_control randomized_total duration_days estimate bias mse coverage
smd_mean smd_max guess_rate"""


@pytest.fixture(autouse=True)
def trial(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = scenario(
        name="[bold]Ours\x1b[2J",
        replicates=20,
        monitor=SGPV | {"looks": {"every": 10}},
        what_if={"outcome.delay": [0, "1 month"]},
    )
    (tmp_path / "trial.yaml").write_text(json.dumps(data, indent=1))


def call(line):
    return CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)


def test_json_is_alone_on_standard_output_and_holds_the_contracts_names():
    command = [sys.executable, "-m", "trialconduct", "run", "trial.yaml", "--json", "--seed", "3"]
    done = subprocess.run(command, capture_output=True, check=True)
    printed = json.loads(done.stdout)
    assert printed == tc.run("trial.yaml", seed=3).to_dict()
    assert printed["format"] == 1
    first = printed["rows"][0]
    assert (first["outcome.delay"], first["arm"], first["replicates"]) == (0, "treated", 20)
    assert set(first) >= {name + twin for name in CONTRACT.split() for twin in ("", "_mcse")}


def test_the_summary_shows_months_and_keeps_names_as_text():
    lines = call("run trial.yaml --set monitor=null --replicates 5 --full").stdout.splitlines()
    assert lines[0] == "[bold]Ours?[2J"
    (duration,) = (line for line in lines if line.startswith("Months to final"))
    assert duration.split()[-4:] == ["1.3", "±0.0", "2.3", "±0.0"]


def test_trace_writes_its_three_files(tmp_path):
    result = call("trace trial.yaml --replicate 4 --variant 2 --out story")
    assert "Final analysis" in result.stdout
    patients = pd.read_csv("story/patients.csv")
    assert " ".join(patients) == "patient site arrived_day randomized_day arm outcome outcome_day"
    assert set(patients.outcome_day - patients.randomized_day) == {30.4375}
    assert pd.read_csv("story/looks.csv").outcomes[0] == 10
    events = (tmp_path / "story" / "events.jsonl").read_text("utf-8").splitlines()
    assert json.loads(events[0]) == {"day": 1.0, "event": "arrival", "patient": 1}


def test_new_copies_what_examples_lists_and_never_overwrites():
    name = call("examples").stdout.split()[0]
    assert name == tc.examples().name[0]
    assert call(f"new {name}").exit_code == 0
    assert "is valid" in call(f"check {name}.yaml").stdout
    assert call(f"new {name}").exit_code == 2


def test_boundaries_prints_a_table_or_json():
    line = "boundaries --spending pocock --alpha 0.05 --sides 2 --at 0.2,0.5,1"
    printed = json.loads(call(f"{line} --json").stdout)
    assert printed["upper"] == pytest.approx([2.4380, 2.3328, 2.2247], abs=1e-4)
    assert printed["alpha_spent"][-1] == pytest.approx(0.05)
    assert "-2.3328" in call(line).stdout
    one_side = call("boundaries --spending power --rho 2 --sides 1 --at 100,200 --json").stdout
    assert json.loads(one_side)["lower"] == [None, None]


def test_schema_prints_json():
    assert {"arms", "outcome"} <= json.loads(call("schema").stdout)["properties"].keys()


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("run nowhere.yaml", "no such file"),
        ("run trial.yaml --set accrual.rate=6", "'6/week'"),
        ("run trial.yaml --set accrual.rate", "KEY=VALUE"),
        ("run trial.yaml --set arms.treatd.effect=1", "no arm 'treatd'"),
        ("run trial.yaml --replicates 0", "at least 1"),
        ("run trial.yaml --workers 0", "1 or more"),
        ("run trial.yaml --out trial.yaml", "cannot be saved"),
        ("run trial.yaml --plugin nowhere.py", "no such Python file"),
        ("boundaries --at 0.5,0.2,1", "in order"),
        ("boundaries --at 0.5,1 --spending pokock", "did you mean 'pocock'"),
        ("boundaries --at 0.5,1 --spending power", "rho"),
        ("boundaries --at 0.5,1 --gamma 2", "gamma"),
        ("trace trial.yaml --variant 3", "from 1 to 2"),
        ("new diabetes_text", "did you mean 'diabetes_texts'"),
    ],
)
def test_bad_input_exits_2_with_a_mend(line, words):
    result = call(line)
    assert (result.exit_code, result.stdout) == (2, "")
    assert words in result.stderr
    assert "Fix:" in result.stderr


def test_a_failing_plugin_gives_the_command_that_replays_the_failure(tmp_path):
    (tmp_path / "rules.py").write_text(
        "import trialconduct as tc\n"
        "class Fragile(tc.Randomizer):\n"
        "    name = 'fragile'\n"
        "    def assign(self, patient, arms, view):\n"
        "        return [1, 1 / (self.random() < 0.995)]\n"
    )
    failed = call("run trial.yaml --plugin rules.py --set randomizer=fragile --workers 2")
    assert failed.exit_code == 2
    assert "rules.py, line 5: ZeroDivisionError" in failed.stderr
    replay = failed.stderr.split("Replay it: trialconduct ")[1]
    assert call(replay).stderr == failed.stderr


def test_a_failure_under_calibration_is_replayed_at_the_value_that_was_tried(tmp_path):
    (plugin := tmp_path / "quits.py").write_text(
        "import sys, trialconduct as tc\n"
        "class Quits(tc.Randomizer):\n"
        "    name = 'quits'\n"
        "    def assign(self, patient, arms, view):\n"
        "        return sys.exit(0) if patient > 50 else [1, 1]\n"
    )
    source = scenario(randomizer="quits", what_if={"outcome.delay": {"slow": "9 days", "quick": 0}})
    (file := tmp_path / "trial.yaml").write_text(json.dumps(source))
    search = "--vary accrual.max_patients --between 10 90 --target reject>=0.9 --replicates 3"
    failed = CliRunner().invoke(
        app, ["calibrate", str(file), "--plugin", str(plugin), *search.split()]
    )
    assert (failed.exit_code, "SystemExit" in failed.stderr) == (2, True)
    replayed = CliRunner().invoke(
        app, shlex.split(failed.stderr.partition("Replay it: trialconduct")[2])
    )
    assert (replayed.exit_code, "SystemExit" in replayed.stderr) == (2, True)
