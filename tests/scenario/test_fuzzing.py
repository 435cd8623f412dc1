"""Our own parsers give a result or a refusal, and never a traceback."""

import json
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

from tests.helpers import ROOT, scenario
from trialconduct.cli.main import app
from trialconduct.core.settings import SettingError
from trialconduct.core.units import read_duration, read_rate

MANY = settings(max_examples=5 * settings().max_examples)


def spelled(*pieces, most=7):
    return st.lists(st.sampled_from(pieces) | st.text(max_size=2), max_size=most).map("".join)


NUMBERS = ("0", "1", "25", "1e3", "1e-320", "1e999", ".", ",", "-", "\u2212", "%", " ", "nan", "٣")
UNITS = spelled(*NUMBERS, "/", " per ", "day", "weeks", "h", "Y", "patients")
YAML = (
    *NUMBERS,
    *"[]{}:&*!|>'\"#?\n\t",
    ": ",
    "<<",
    "null",
    "true",
    "!!set",
    "type",
    "3 days",
    "&a ",
    "*a",
)
KEYS = (
    "arms",
    "treated",
    "effect",
    "accrual",
    "rate",
    "outcome",
    "monitor",
    "looks",
    "what_if",
    "0",
    "costs",
    "reference",
    "population",
    "file",
    "",
)


@MANY
@given(UNITS, st.sampled_from([read_duration, read_rate]))
def test_a_duration_or_a_rate_is_a_usable_number_or_is_refused(text, read):
    try:
        is_sound = 0 <= read(text) < math.inf
    except SettingError as error:
        is_sound = error.problem.what and error.problem.mend
    assert is_sound


def assert_checked(*line):
    result = CliRunner().invoke(app, ["check", *map(str, line)], catch_exceptions=False)
    assert result.exit_code == 0 or (result.exit_code == 2 and "Fix: " in result.stderr)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fuzz")
    (folder / "plain.yaml").write_text(json.dumps(scenario(what_if={"outcome.sd": [1, 2]})))
    return folder


@MANY
@given(st.lists(st.sampled_from(KEYS), min_size=1, max_size=3).map(".".join), spelled(*YAML))
def test_any_set(folder, key, value):
    assert_checked(folder / "plain.yaml", f"--set={key}={value}")


@pytest.mark.slow
@MANY
@given(st.sampled_from(["late_sites", "sgpv_and_priors", "n_of_1", "randomizers"]), st.data())
def test_a_scenario_with_a_slip_of_the_keyboard(folder, name, data):
    lines = (ROOT / f"scenarios/{name}.yaml").read_text("utf-8").splitlines(keepends=True)
    text = "".join(line for line in lines if not line.startswith("#"))
    start, length = data.draw(st.integers(0, len(text))), data.draw(st.integers(0, 12))
    text = text[:start] + data.draw(spelled(*YAML, most=3)) + text[start + length :]
    (folder / "slipped.yaml").write_bytes(text.encode(errors="replace"))
    assert_checked(folder / "slipped.yaml")


CELLS = spelled(
    *NUMBERS,
    "2024-03-01",
    "03/04/24",
    "31.02.2024",
    "0000-01-01",
    "NA",
    "yes",
    '"',
    "1e308",
    most=2,
)


@pytest.mark.slow
@MANY
@given(st.lists(st.tuples(CELLS, CELLS, CELLS), max_size=3), st.sampled_from(",;\t"), st.data())
def test_a_table_with_odd_cells(folder, rows, delimiter, data):
    rows = [("entered", "x", "y"), ("2024-01-02", "1", "0"), ("2024-01-20", "2", "1"), *rows]
    column = data.draw(st.integers(0, 2))
    rows[3:] = [(*rows[1][:column], row[column], *rows[1][column + 1 :]) for row in rows[3:]]
    (folder / "p.csv").write_bytes("\n".join(map(delimiter.join, rows)).encode(errors="replace"))
    outcomes = [
        {"type": "continuous"},
        {"type": "binary"},
        {"type": "survival", "event_column": "y", "column": "x", "unit": "years"},
    ]
    source = scenario(population={"file": "p.csv"}, replicates=2) | {
        "accrual": {"dates": "entered"},
        "outcome": {"column": "y"} | data.draw(st.sampled_from(outcomes)),
    }
    (folder / "real.yaml").write_text(json.dumps(source))
    line = ["run", str(folder / "real.yaml"), "--json", "--workers", "1"]
    result = CliRunner().invoke(app, line, catch_exceptions=False)
    assert result.exit_code == 0 or (result.exit_code == 2 and "Fix: " in result.stderr)
