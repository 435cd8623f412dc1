"""Draw the manual's pictures, and fill in the lessons' tables: python -m docs.illustrate"""

import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

import trialconduct
from trialconduct.report.charts.drawing import as_bytes
from trialconduct.report.glance import chosen_grid
from trialconduct.scenario.examples import bundled
from trialconduct.scenario.reading.overrides import read_assignments

DOCS = Path(__file__).parent
TABLE = re.compile(r"(<!-- table: .*? -->\n).*?(<!-- end of table -->)", re.DOTALL)
# In the gallery, a command is followed by the picture that it draws.
EXHIBIT = re.compile(r"\$ trialconduct report (.*)\n```\n\n!\[.*\]\((.*)\)")
# The chart of its scenario's report that a lesson shows.
CHARTS = {
    "changing-its-mind": "stop_against_end",
    "lag-and-affirmation": "inconclusive_by_monitor_affirm",
    "late-sites": "chance_by_month_of_duration",
    "weekly-batches": "covariate_balance",
    "yesterdays-controls": "reject_by_analysis_controls",
    "how-long-to-follow": "chance_by_month_of_duration",
}


def illustrate(page: Path) -> None:
    """Write the table that the lesson's first `run` prints into its answer, and draw its chart."""
    text = page.read_text("utf-8")
    file, *words = shlex.split(re.findall(r"\$ trialconduct run (.*)", text)[0])
    options = list(zip(words[::2], words[1::2], strict=True))
    settings = read_assignments([value for flag, value in options if flag == "--set"])
    results = trialconduct.run(bundled()[Path(file).stem], set=settings)
    if page.stem in CHARTS:
        figure = results.report().figures[CHARTS[page.stem]]
        (DOCS / f"pictures/{page.stem}.svg").write_bytes(as_bytes(figure, "svg"))
    grid = chosen_grid(results.to_dict()["rows"], dict(options)["--show"].split(","))
    rows = [[grid.title, *grid.headings], ["---"] * (len(grid.headings) + 1)]
    rows += [[label, *cells] for label, cells in grid.lines]
    table = "".join(f"| {' | '.join(cells)} |\n" for cells in rows)
    page.write_text(TABLE.sub(lambda marks: f"{marks[1]}\n{table}\n{marks[2]}", text), "utf-8")


def draw_exhibit(command: str, picture: str) -> None:
    """Run one of the gallery's commands, and keep the chart that it asks for."""
    file, *options = shlex.split(command)
    with tempfile.TemporaryDirectory() as folder:
        trialconduct.new(file, folder)
        words = [sys.executable, "-m", "trialconduct", "report", file, *options, "--figures", "."]
        done = subprocess.run(words, cwd=folder, check=True, stdout=subprocess.PIPE, text=True)
        # It lists the page, and then the charts, with the one that was asked for first.
        chart = done.stdout.splitlines()[1].removeprefix("Wrote ")
        shutil.copyfile(Path(folder, chart), DOCS / picture)


def photograph_the_replay() -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        trialconduct.trace(bundled()["diabetes_texts"], find="reversal_lost", out=folder)
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
        )
        page = browser.new_page(viewport={"width": 1200, "height": 860})
        page.goto((Path(folder) / "replay.html").as_uri())
        page.evaluate("show(end); halt()")
        page.screenshot(path=DOCS / "pictures/replay.png")


if __name__ == "__main__":
    for lesson in sorted((DOCS / "lessons").glob("*.md")):
        if TABLE.search(lesson.read_text("utf-8")):
            illustrate(lesson)
    for exhibit in EXHIBIT.findall((DOCS / "gallery.md").read_text("utf-8")):
        draw_exhibit(*exhibit)
    photograph_the_replay()
