"""Saving a forecast, with a scenario that repeats it from a blinded copy of the log."""

import datetime
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from trialconduct.core.errors import InputError, Problem
from trialconduct.scenario.reading.document import as_yaml
from trialconduct.scenario.reading.log import Log
from trialconduct.study.folder import Folder, holding
from trialconduct.study.forecast import Outlook, Question, blinded, scenario_for
from trialconduct.study.layout import (
    FORECAST_FILES,
    FORECAST_JSON,
    FORECAST_PAGE,
    LOG,
    OPENINGS,
    RECORD,
    SCENARIO,
)
from trialconduct.tables.text import fold
from trialconduct.tables.writing import write_csv

_OF_THE_MODEL = (
    *("followed_for", "lag", "more_sites", "recent", "drift", "hazard"),
    *("future_dropout", "known_parameters"),
)
_BOTH_TARGETS = """
# This trial ends at its event target, and enrollment ends with it. The forecast of the last patient
# lets enrollment go on. To repeat that one, remove `max_events`.
"""
_WHAT_IF = """
# To ask what new sites like yours would buy, take the # off these lines:
# what_if:
#   so_far.more_sites:
#     none: {count: 0}
#     ten more: {count: 10, opens: 2 months}
"""


@contextmanager
def forecast_folder(path: Path, question: Question) -> Iterator[Folder]:
    """Hold a folder where saving a forecast loses nothing, or raise `InputError`."""
    sources = question.so_far, question.so_far.get("site_list", {})
    inputs = [Path(each["file"]).resolve() for each in sources if each]
    for name in (name for name in FORECAST_FILES if (path / name).resolve() in inputs):
        what = "it is an input, and saving would replace it"
        raise InputError(Problem((), what, "give another --out folder", file=str(path / name)))
    with holding(path) as folder:
        if (path / RECORD).exists():
            what = f"it holds a run, whose {SCENARIO} this would replace"
            raise InputError(Problem((), what, "give another --out folder", file=str(path)))
        folder.claim(FORECAST_FILES)
        yield folder


def save_forecast(outlook: Outlook, page: str, figures: dict[str, Any], folder: Folder) -> None:
    """Write the page, the figures as JSON, and the scenario with its files."""
    tables = {LOG: _blinded(outlook.log)}
    so_far = {"file": LOG, "as_of": outlook.log.as_of.isoformat(), "dates": "randomized"}
    so_far |= {name: name for name in map(str, tables[LOG]) if name != "randomized"}
    settings: dict[str, Any] = so_far | ({"unit": "days"} if outlook.log.follow_up else {})
    settings |= {
        k: v for k, v in blinded(outlook.question, outlook.log).items() if k in _OF_THE_MODEL
    }
    if outlook.openings:
        tables[OPENINGS] = _site_list(outlook)
        settings["site_list"] = {"file": OPENINGS}
    else:
        folder.remove(OPENINGS)
    for name, table in tables.items():
        with folder.replacing(name) as scratch:
            write_csv(table, scratch)
    scenario = as_yaml(scenario_for(outlook.question, outlook.log) | {"so_far": settings})
    comments = _BOTH_TARGETS if len(outlook.milestones) > 1 else ""
    comments += _WHAT_IF if "site" in settings else ""
    folder.write_text(SCENARIO, f"{scenario}\n{comments}")
    folder.write_text(FORECAST_JSON, json.dumps(figures, indent=2, allow_nan=False) + "\n")
    folder.write_text(FORECAST_PAGE, page)


def _site_list(outlook: Outlook) -> pd.DataFrame:
    """With the log's other sites too, so that the two files are seen to belong together."""
    listed, sites = set(map(fold, outlook.openings)), outlook.log.labels(outlook.log.settings.site)
    undated = [(site, None) for site in dict.fromkeys(sites) if fold(site) not in listed]
    return pd.DataFrame([*outlook.openings.items(), *undated], columns=["site", "opens"])


def _blinded(log: Log) -> pd.DataFrame:
    """The patients as they stand at the cut, with no arm, no number and nothing from later."""
    columns: dict[str, Any] = {"randomized": _dates(log.entry.tolist())}
    sites = log.labels(log.settings.site)
    if log.settings.site:
        columns["site"] = sites
    if log.follow_up:
        days, has_event, has_left = log.follow_up
        columns |= {"time": days, "event": has_event.astype(int), "dropout": has_left.astype(int)}
    table = pd.DataFrame(columns)
    if not log.first_screened:
        return table
    # Of screening, only each site's first date and the number who failed bear on a forecast.
    firsts = [log.first_screened.get(site, day) for site, day in zip(sites, log.entry, strict=True)]
    table["screened"] = _dates(np.minimum(firsts, log.entry).tolist())
    names = [*(log.first_screened.keys() - set(sites))]
    names = sorted(names) + [next(iter(log.first_screened))] * (log.not_randomized - len(names))
    failed = {"screened": _dates([log.first_screened[name] for name in names])}
    return pd.concat([table, pd.DataFrame(failed | ({"site": names} if log.settings.site else {}))])


def _dates(days: list[float]) -> list[str]:
    return [datetime.date.fromordinal(int(day)).isoformat() for day in days]
