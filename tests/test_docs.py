"""The manual's examples run, and its generated pages are current."""

import re
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

import trialconduct as tc
from docs.generate import pages
from tests.helpers import ROOT
from trialconduct.cli.main import app

BLOCK = re.compile(r"^```(\w+) ?(?:(file|append)=(\S+))?\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if "```console" in page.read_text("utf-8")],
    ids=lambda p: p.name,
)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for language, mode, name, code in BLOCK.findall(page.read_text("utf-8")):
        if mode:
            with Path(name).open("a", encoding="utf-8") as file:
                file.write(code)
        elif language == "python":
            exec(code, {})
        elif language == "console":
            for command in re.findall(r"^\$ trialconduct (.*)", code, re.MULTILINE):
                is_long = page.parent.name == "lessons" or page.name == "gallery.md"
                if is_long and command.startswith(("run", "report")):
                    command += " --replicates 10"
                result = CliRunner().invoke(app, shlex.split(command), catch_exceptions=False)
                assert result.exit_code == 0, result.stderr


@pytest.mark.slow
def test_generated_pages_are_current():
    assert [page.name for page, text in pages().items() if page.read_text("utf-8") != text] == []


def test_the_plugins_shown_are_the_ones_tested():
    page = (ROOT / "docs" / "plugins.md").read_text("utf-8")
    assert [path.read_text("utf-8") in page for path in (ROOT / "docs/plugins").glob("*.py")] == [
        True
    ] * 6


@pytest.mark.slow
def test_the_plugin_that_resizes_enlarges_just_the_promising_trials(tmp_path):
    blocks = BLOCK.findall((ROOT / "docs/plugins.md").read_text("utf-8"))
    file = tmp_path / "second.yaml"
    file.write_text(next(code for _, _, name, code in blocks if name == file.name), "utf-8")
    scenario = tc.load(file, plugins=[ROOT / "docs/plugins/second_chance.py"])
    traces = [tc.trace(scenario, replicate=number) for number in range(1, 9)]
    sizes = [len(each.patients) for each in traces]
    assert sizes == [240 if 1 < each.looks.z[0] < 2 else 120 for each in traces]
    assert set(sizes) == {120, 240}
    assert [each.result.first_stage_weight[0] for each in traces] == [60 / 120] * 8


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)#:]+)[^):]*\)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []
    for link, anchor in re.findall(r"\]\(([^)#:]*)#([^)]+)\)", page.read_text("utf-8")):
        headings = re.findall(
            "(?m)^#+ (.*)", (page.parent / link if link else page).read_text("utf-8")
        )
        assert anchor in [
            re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings
        ]
