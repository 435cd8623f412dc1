import inspect
import subprocess
import sys
from importlib import import_module

import pandas as pd
import pytest
import typer

import trialconduct as tc
from tests.helpers import ROOT
from trialconduct.cli.main import app
from trialconduct.core.events import HOOKS

FIXTURES = ROOT / "tests/fixtures"
# The rest of these is the engine's own business.
PUBLIC_PARTS = {
    "Scenario": "name notes replicates seed",
    "Monitor": "conclude confirms decide describe name settings start",
    "MonitorSettings": "after_stop decision_delay looks pause problems type",
    "RandomizerSettings": "problems type",
}


def called(name, function):
    signature = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    return f"{name}{signature.replace(parameters=bare, return_annotation=signature.empty)}"


def interface():
    for name in tc.__all__:
        if inspect.isfunction(each := getattr(tc, name)):
            yield called(name, each)
            continue
        own = [base for base in each.__mro__ if base.__module__.startswith("trialconduct")]
        parts = {p for base in own for p in (*vars(base), *inspect.get_annotations(base))}
        yield name
        for part in PUBLIC_PARTS.get(name, "").split() or sorted(parts):
            if not part.startswith(("_", "model_")):
                member = getattr(each, part, None)
                yield (
                    called(f"{name}.{part}", member)
                    if inspect.isfunction(member)
                    else f"{name}.{part}"
                )
    yield from (f"{hook}({', '.join(event._fields)})" for hook, event in HOOKS.items())
    for name, command in typer.main.get_command(app).commands.items():
        yield " ".join(
            ["trialconduct", name, *(o for p in command.params for o in p.opts + p.secondary_opts)]
        )


def test_every_public_name_is_there_and_documented():
    assert [name for name in tc.__all__ if not getattr(tc, name).__doc__] == []


def test_the_interface_is_the_released_one():
    """A name or an argument may be added, here and in the fixture. None may go, or move."""
    assert list(interface()) == (FIXTURES / "interface.txt").read_text("utf-8").splitlines()


def test_a_run_saved_in_format_1_opens_whole(tmp_path):
    folder = FIXTURES / "format_1/run"
    results, summary = tc.load_results(folder), pd.read_csv(folder / "summary.csv")
    pd.testing.assert_frame_equal(results.summary[summary.columns], summary, check_dtype=False)
    rows = pd.read_parquet(folder / "replicates.parquet")
    pd.testing.assert_frame_equal(results.replicates[rows.columns], rows, check_dtype=False)
    assert "A trial saved in format 1" in results.report().html


@pytest.mark.parametrize("file", ["trial.yaml", "run/scenario.yaml"])
def test_a_scenario_of_format_1_gives_what_it_gave(file):
    saved = pd.read_csv(FIXTURES / "format_1/run/summary.csv")
    again = tc.run(FIXTURES / "format_1" / file, workers=1).summary
    pd.testing.assert_frame_equal(again[saved.columns], saved, check_dtype=False)


def test_importing_the_report_package_leaves_the_function_of_that_name():
    import_module("trialconduct.report.page")
    assert inspect.isfunction(tc.report)


def test_help_imports_nothing_heavy():
    code = "import sys, trialconduct.cli.main; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "typer" in loaded.split()
    assert not {"numpy", "pandas", "pydantic", "scipy"} & set(loaded.split())
