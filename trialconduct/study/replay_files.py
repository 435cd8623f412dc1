"""Saving a trace."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from trialconduct.scenario.load import Scenario
from trialconduct.study.folder import Folder, holding, refuse_inputs
from trialconduct.study.layout import EVENTS, LOOKS, PATIENTS, REPLAY, TRACE_FILES
from trialconduct.study.trace import Replay
from trialconduct.tables.writing import write_csv


@contextmanager
def replay_folder(path: Path, scenario: Scenario) -> Iterator[Folder]:
    """Hold a folder where saving a trace loses nothing, or raise `InputError`."""
    refuse_inputs(scenario, [path / name for name in TRACE_FILES])
    with holding(path) as folder:
        folder.claim(TRACE_FILES)
        yield folder


def save_replay(traced: Replay, page: str, folder: Folder) -> None:
    """Write a trace's tables, its events and the `page` that plays it."""
    for name, table in ((PATIENTS, traced.patients), (LOOKS, traced.looks)):
        with folder.replacing(name) as scratch:
            write_csv(table, scratch)
    lines = (json.dumps(record, ensure_ascii=False) + "\n" for record in traced.records)
    folder.write_text(EVENTS, "".join(lines))
    folder.write_text(REPLAY, page)
