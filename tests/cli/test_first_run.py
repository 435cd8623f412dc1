"""A first run: what is compiled, what is not, and what the user is told."""

import json
import os
import subprocess
import sys
from types import FunctionType

import pytest

from tests.helpers import ROOT
from trialconduct.cli.compiling import part_served_by
from trialconduct.stats.linear import add_rows

DEMO = str(ROOT / "scenarios" / "diabetes_texts.yaml")


def command(cache, *arguments, python=()):
    return subprocess.run(
        [sys.executable, *python, "-m", "trialconduct", *arguments],
        env=os.environ | {"NUMBA_CACHE_DIR": str(cache)},
        cwd=ROOT,
        capture_output=True,
        text=True,
        check=True,
    )


@pytest.mark.slow
def test_check_imports_no_library_that_it_has_no_use_for(tmp_path):
    lines = command(tmp_path, "check", DEMO, python=("-X", "importtime")).stderr.splitlines()
    imported = {line.rpartition("|")[2].strip() for line in lines}
    assert "pydantic" in imported
    assert not imported & {"jinja2", "matplotlib", "numba", "pandas", "pyarrow", "rich"}


@pytest.mark.slow
def test_a_trace_compiles_nothing(tmp_path):
    assert command(tmp_path, "trace", DEMO).stderr == ""
    assert not list(tmp_path.rglob("*.nbc"))


@pytest.mark.slow
def test_a_few_replicates_are_compiled_only_if_asked_and_are_the_same(tmp_path):
    run = "--log", "json", "run", DEMO, "--replicates", "2", "--json"

    def events(ran):
        return [json.loads(line) for line in ran.stderr.splitlines()]

    spared = command(tmp_path, *run)
    assert [each["event"] for each in events(spared)] == ["simulated"]
    assert not list(tmp_path.rglob("*.nbc"))

    first = command(tmp_path, *run, "--engine", "compiled")
    opening, *parts, _ = events(first)
    assert opening["event"] == "compiling"
    named = [each["part"] for each in parts]
    assert {"the randomization", "the interim looks", "the analysis"} <= set(named)
    assert len(named) == len(set(named))

    again = command(tmp_path, *run, "--engine", "compiled")
    assert [each["event"] for each in events(again)] == ["simulated"]
    assert json.loads(spared.stdout) == json.loads(first.stdout) == json.loads(again.stdout)


@pytest.mark.parametrize(
    ("caller", "part"),
    [
        ("trialconduct.randomizers.new", "the randomization"),
        ("trialconduct.analyses.new", "the analysis"),
        ("trialconduct.fast.new", "the course of the trial"),
        ("elsewhere", "the statistical methods"),
    ],
)
def test_a_formula_is_named_for_the_part_that_calls_it(caller, part):
    def ask(name, kernel):
        return name(kernel)

    assert FunctionType(ask.__code__, {"__name__": caller})(part_served_by, add_rows) == part
