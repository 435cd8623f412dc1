"""The names of the files that commands save."""

import re

FORMAT = 1
RECORD, SCENARIO = "run.json", "scenario.yaml"
SUMMARY, REPLICATES = "summary.csv", "replicates.parquet"
COMPARISONS, REPORT, UNFINISHED = "comparisons.csv", "report.html", "unfinished"
MILESTONES, SITES = "milestones.csv", "patients_by_site.csv"
# The record is first, so that a folder that is being cleared never passes for a whole run.
RUN_FILES = (RECORD, SCENARIO, SUMMARY, REPLICATES, COMPARISONS, MILESTONES, SITES, REPORT)

PATIENTS, LOOKS, EVENTS, REPLAY = "patients.csv", "looks.csv", "events.jsonl", "replay.html"
TRACE_FILES = (PATIENTS, LOOKS, EVENTS, REPLAY)

FORECAST_PAGE, FORECAST_JSON = "forecast.html", "forecast.json"
LOG, OPENINGS = "log_at_the_cut.csv", "site_openings.csv"
FORECAST_FILES = (FORECAST_PAGE, FORECAST_JSON, SCENARIO, LOG, OPENINGS)


def piece_name(variant: int, first: int) -> str:
    """The file under `unfinished` that holds a variant's replicates from `first` on."""
    return f"{variant}-{first}.parquet"


def variant_of_piece(name: str) -> int | None:
    """The variant that a piece of this name belongs to, or None if it is no piece's name."""
    match = re.fullmatch(r"([1-9]\d*)-[1-9]\d*\.parquet", name)
    return int(match[1]) if match else None
