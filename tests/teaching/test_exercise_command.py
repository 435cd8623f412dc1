import pytest
from typer.testing import CliRunner

import trialconduct as tc
from tests.helpers import ROOT, SGPV, scenario
from tests.teaching.pages import start
from trialconduct.cli.main import app

MARKUP = "</script><img src=x onerror=alert(1)>"


def command(name, *options):
    arguments = ["exercise", str(ROOT / f"scenarios/{name}.yaml"), *map(str, options)]
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def test_the_command_says_where_the_page_is(tmp_path):
    out = tmp_path / "page.html"
    result = command("changing_its_mind", "--role", "committee", "--trials", 1, "--out", out)
    assert result.stdout.startswith(f"The exercise is in {out}.")
    assert "You are the committee" in out.read_text("utf-8")


@pytest.mark.parametrize(
    ("name", "options", "said"),
    [
        ("late_sites", ["committee"], ["no `monitor`", "new changing_its_mind"]),
        ("changing_its_mind", ["operations"], ["no `accrual.sites`", "new late_sites"]),
        ("n_of_1", ["committee"], ["N-of-1"]),
        ("adding_an_arm", ["operations"], ["several experimental arms"]),
        ("late_sites", ["operation"], ["did you mean 'operations'"]),
        ("late_sites", ["operations", "--budget", "-1"], ["budget", "above 0"]),
        ("late_sites", ["operations", "--deadline", "2027-01-01"], ["deadline", "no `start`"]),
        ("changing_its_mind", ["committee", "--budget", "5"], ["only for operations"]),
        ("changing_its_mind", ["committee", "--trials", "0"], ["out of range"]),
    ],
)
def test_what_does_not_fit_is_refused_with_the_reason(tmp_path, name, options, said):
    result = command(name, "--out", tmp_path / "page.html", "--role", *options)
    assert result.exit_code == 2
    assert [words for words in said if words not in result.stderr] == []
    assert not list(tmp_path.iterdir())


def test_a_failure_names_no_command_that_would_replay_another_trial(tmp_path):
    (plugin := tmp_path / "rules.py").write_text(
        "import trialconduct as tc\n"
        "class Broken(tc.Randomizer):\n"
        "    name = 'broken'\n"
        "    def assign(self, patient, arms, view):\n"
        "        return [1, 1 / 0]\n"
    )
    options = "--plugin", plugin, "--set", "randomizer=broken", "--out", tmp_path / "page.html"
    result = command("changing_its_mind", "--role", "committee", *options)
    assert (result.exit_code, "line 5: ZeroDivisionError" in result.stderr) == (2, True)
    assert "Replay it" not in result.stderr


def test_a_folder_is_no_page(tmp_path):
    result = command("changing_its_mind", "--role", "committee", "--out", tmp_path)
    assert (result.exit_code, "not an .html file" in result.stderr) == (2, True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("role", "clicks"), [("committee", ["benefit", "reveal"]), ("operations", ["country", "wait"])]
)
def test_users_text_stays_text(visit, tmp_path, role, clicks):
    site = {"count": 4, "rate": "1/month"}
    sites = {"usual": site, "spare": site | {"count": 0, "country": MARKUP}}
    marked = scenario(
        name=MARKUP,
        arms={"control": {}, MARKUP: {"effect": 0.5}},
        accrual={"rate": None, "sites": sites},
        monitor=SGPV | {"looks": [20]},
        costs={"per_site": 1, "currency": MARKUP},
        what_if={"accrual.sites.usual.opens": {MARKUP: 0, f"{MARKUP}!": "1 month"}},
    )
    tc.exercise(marked, role=role, trials=2, out=tmp_path / "page.html")
    page = start(visit, tmp_path / "page.html", MARKUP)
    assert page.inner_text("h1") == MARKUP
    assert MARKUP in page.inner_text("#desk")
    for click in clicks:
        page.click(f"#{click}")
    while not page.is_visible("#verdict"):
        page.click("#wait")
    assert (page.locator("img").count(), page.locator("script").count()) == (0, 1)
