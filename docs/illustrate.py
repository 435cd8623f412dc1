"""Draw the lessons' pictures and tables, and the README's picture: python -m docs.illustrate"""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

import trialconduct
from trialconduct.report.charts.drawing import as_bytes
from trialconduct.report.words import capital, choice_name, rounded, setting_name, title_of
from trialconduct.scenario.examples import bundled

DOCS = Path(__file__).parent
MARK = "<!-- The rest of this page is written by `python -m docs.illustrate`. -->\n"
# Each lesson's scenario, the chart of its report, its table's measures, and which rows it shows.
LESSONS = {
    "changing-its-mind": (
        "changing_its_mind",
        "stop_against_end",
        "reject_at_stop reversal_lost overrun",
        {},
    ),
    "lag-and-affirmation": (
        "lag_and_affirmation",
        "inconclusive_by_monitor_affirm_and_outcome_delay",
        "inconclusive randomized_total duration_days",
        {"outcome.delay": "16 weeks"},
    ),
    "late-sites": ("late_sites", "chance_by_month_of_duration", "duration_days reject cost", {}),
    "weekly-batches": (
        "weekly_batches",
        "covariate_balance",
        "wait_days smd_mean pair_distance",
        {},
    ),
    "yesterdays-controls": (
        "nonconcurrent_controls",
        "reject_by_analysis_controls",
        "reject bias",
        {"arm": "late"},
    ),
    "how-long-to-follow": (
        "follow_up",
        "chance_by_month_of_duration",
        "sufficient sufficient_day cure_fraction",
        {},
    ),
}


def illustrate(lesson: str, name: str, chart: str, measures: str, fixed: dict[str, str]) -> None:
    results = trialconduct.run(bundled()[name])
    figure = results.report().figures[chart]
    (DOCS / f"pictures/{lesson}.svg").write_bytes(as_bytes(figure, "svg"))
    rows = [row for row in results.to_dict()["rows"] if fixed.items() <= row.items()]
    keys = [key for key in list(rows[0])[1 : list(rows[0]).index("arm")] if key not in fixed]
    table = [[*(capital(setting_name(key)) for key in keys), *map(title_of, measures.split())]]
    table.append(["---"] * len(table[0]))
    for row in rows:
        cells = ["-" if row[m] is None else " ".join(rounded(row, m)) for m in measures.split()]
        table.append([*(choice_name(row[key]) for key in keys), *cells])
    held = "".join(f", with {setting_name(key)} {value}" for key, value in fixed.items())
    lines = [f"| {' | '.join(cells)} |" for cells in table]
    text = "\n".join(["", f"From {rows[0]['replicates']:,} trials of each{held}:", "", *lines, ""])
    page = DOCS / f"lessons/{lesson}.md"
    page.write_text(page.read_text("utf-8").partition(MARK)[0] + MARK + text, "utf-8")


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
    for lesson, recipe in LESSONS.items():
        illustrate(lesson, *recipe)
    photograph_the_replay()
