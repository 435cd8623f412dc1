"""Reading a saved run back."""

from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path

from trialconduct.core.errors import InputError, Problem
from trialconduct.scenario.load import load_scenario
from trialconduct.scenario.reading.document import read_document
from trialconduct.scenario.settings.catalog import Catalog, Plugin
from trialconduct.study.as_recorded import recorded_study, version_notes
from trialconduct.study.first_release import tables_agree
from trialconduct.study.layout import RECORD, REPLICATES, SCENARIO, SUMMARY
from trialconduct.study.moved_data import DataFiles
from trialconduct.study.record import (
    Record,
    damaged_replicates,
    read_record,
    text_checksum,
    verify_replicates,
)
from trialconduct.study.results import Study
from trialconduct.study.saved_tables import SavedTables
from trialconduct.study.store import Store


def reopen(folder: Path, plugins: Iterable[Plugin], data: Sequence[Path]) -> Study | SavedTables:
    """A verified run. If its scenario cannot be loaded, as for want of a file, just its tables."""
    plugins = (plugins,) if isinstance(plugins, str | PathLike | type) else tuple(plugins)
    record = _verified(folder)
    files = DataFiles(folder, record, read_document(folder / SCENARIO).data, data)
    if files.missing:
        return _tables_alone(folder, record, files.missing)
    try:
        scenario = load_scenario(files.moved_scenario() or folder / SCENARIO, {}, plugins)
    except InputError as error:
        Catalog(plugins)  # a plugin that is given and fails to load is the caller's to mend
        return _tables_alone(folder, record, error.problems)
    store = Store(scenario.variants)
    store.read_only_from(folder / REPLICATES)
    if any(store.done[each.number] < scenario.replicates for each in scenario.variants):
        raise damaged_replicates(folder)
    return recorded_study(scenario, store, record)


def _verified(folder: Path) -> Record:
    """The folder's record, once the files that results are read from are shown to match it."""

    def refusal(what: str, mend: str, file: str = "") -> InputError:
        return InputError(Problem((), what, mend, file=str(folder / file)))

    record = read_record(folder / RECORD)
    if not {"format", "replicates", "seed", "files", "scenario"} <= record.keys():
        if (folder / RECORD).exists():
            mend = "put back a copy, or give a folder that `run --out` has written"
            raise refusal("it is damaged, or is not the record of a finished run", mend, RECORD)
        raise refusal("it holds no finished run", "give a folder that `run --out` has written")
    read_document(folder / SCENARIO)  # this says why, if it cannot be read
    if text_checksum((folder / SCENARIO).read_text("utf-8", "replace")) != record["scenario"]:
        raise refusal("it has been edited since the run", "undo that, or run it anew", SCENARIO)
    verify_replicates(folder, record)
    if "checksums" not in record and (folder / SUMMARY).exists() and not tables_agree(folder):
        note = (
            f"{SUMMARY} does not agree with {REPLICATES}, which these results come from. One has "
            "been edited or damaged, and the run was saved with no checksums to tell which."
        )
        record["notes"].append(note)
    return record


def _tables_alone(folder: Path, record: Record, obstacles: Sequence[Problem]) -> SavedTables:
    note = f"The saved tables are shown, but no report can be made. {obstacles[0]}"
    notes = (*record["notes"], *version_notes(record), note.replace("\n  Fix:", ". Fix:") + ".")
    return SavedTables(folder, record, notes, obstacles)
