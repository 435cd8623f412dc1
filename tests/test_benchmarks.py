"""The benchmark's bookkeeping. Nothing here is timed."""

import shutil

import pytest

from benchmarks.page import PAGE
from benchmarks.speed import command, tables
from benchmarks.speed.checkout import Checkout, ours, unpacked
from benchmarks.speed.likeness import check_same_trials
from benchmarks.speed.timers import replicates_for_a_round
from benchmarks.speed.workload import (
    Group,
    NoYardstickError,
    Result,
    Timers,
    UnlikeTrialsError,
    Workload,
)
from tests.helpers import ROOT


def steady(name, milliseconds, **more):
    return Workload(name, "", lambda: Timers(lambda: milliseconds, lambda: 4.0), **more)


def test_each_bundled_scenario_is_a_workload_and_no_name_has_two_meanings():
    names = [each.name for group in command.GROUPS for each in (group, *group.workloads)]
    assert len(names) == len(set(names))
    assert {file.stem for file in (ROOT / "scenarios").glob("*.yaml")} <= set(names)


def test_the_page_has_a_place_for_each_table():
    page = PAGE.read_text("utf-8")
    for name in [group.name for group in command.GROUPS] + ["memory", "scaling", "large_matching"]:
        assert page.count(f"<!-- {name} -->\n") == page.count(f"<!-- /{name} -->") == 1


@pytest.mark.parametrize(
    ("line", "status", "endings"),
    [
        ("quick", 0, {"quick": "0.5 0.5 to 0.5 0.5 met"}),
        ("long", 0, {"long": "0.25 0.25 to 0.25"}),
        ("first", 0, {"quick": "met", "long": "add --all"}),
        ("first --all", 0, {"quick": "met", "long": "0.25"}),
        ("", 1, {"quick": "met", "long": "add --all", "slow": "0.75 0.75 to 0.75 0.5 MISSED"}),
    ],
)
def test_the_command_runs_what_is_named_and_fails_on_a_miss(
    line, status, endings, monkeypatch, capsys
):
    first = Group("first", [steady("quick", 2, target=0.5), steady("long", 1, is_long=True)])
    second = Group("second", [steady("slow", 3, target=0.5)])
    monkeypatch.setattr(command, "GROUPS", [first, second])
    assert command.main(line.split()) == status
    rows = [row.split() for row in capsys.readouterr().out.splitlines()]
    shown = {row[0]: " ".join(row) for row in rows if row and row[0] in ("quick", "long", "slow")}
    assert list(shown) == list(endings)
    assert all(shown[name].endswith(ending) for name, ending in endings.items())


def test_writing_changes_only_the_row_that_was_run(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("Before\n<!-- some -->\n<!-- /some -->\nAfter\n", "utf-8")
    a, b = steady("a", 1, target=1), steady("b", 1, target=1)._replace(about="the other")
    group = Group("some", [a, b])
    tables.write(group, Result(b, [3000], [2000]), page)
    tables.write(group, Result(a, [9], [1]), page)
    tables.write(group, Result(a, [1, 2, 9], [4, 4, 10]), page)
    assert page.read_text("utf-8").splitlines() == [
        "Before",
        "<!-- some -->",
        "| workload | time | yardstick | its time | ratio | range | target | verdict |",
        "| --- | --- | --- | --- | --- | --- | --- | --- |",
        "| `a` | 2 ms | baseline | 4 ms | 0.5 | 0.25 to 0.9 | 1 | met |",
        "| `b`: the other | 3 s | baseline | 2 s | 1.5 | one round | 1 | MISSED |",
        "<!-- /some -->",
        "After",
    ]


@pytest.mark.parametrize("compiles_from", [1, 100])
def test_compiling_does_not_shorten_a_round(compiles_from):
    compiling = [20.0]

    def seconds_for(replicates):
        wait = compiling.pop() if compiling and replicates >= compiles_from else 0
        return wait + 0.02 + 1e-4 * replicates

    assert replicates_for_a_round(seconds_for) == 10_000


def test_a_release_that_git_lacks_is_no_yardstick(tmp_path):
    with pytest.raises(NoYardstickError, match="full history"):
        unpacked("1" * 40, tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_another_version_is_compared_only_on_the_same_trials(tmp_path):
    shutil.copytree(ROOT / "trialconduct", tmp_path / "trialconduct")
    shutil.copytree(ROOT / "scenarios", tmp_path / "scenarios")
    copy, other = tmp_path / "scenarios/response_adaptive.yaml", Checkout(tmp_path)
    check_same_trials(ours(), other, copy.relative_to(tmp_path), {})
    copy.write_text(copy.read_text("utf-8") + "seed: 2\n", "utf-8")
    with pytest.raises(UnlikeTrialsError):
        check_same_trials(ours(), other, copy.relative_to(tmp_path), {})
