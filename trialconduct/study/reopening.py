"""Reading a saved run back."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from trialconduct.core.errors import InputError, Problem
from trialconduct.scenario.catalog import Plugin
from trialconduct.scenario.load import load_scenario
from trialconduct.study.record import text_checksum
from trialconduct.study.results import Study, summarized
from trialconduct.study.saved import (
    FORMAT,
    RECORD,
    REPLICATES,
    SCENARIO,
    read_record,
)
from trialconduct.study.store import Store


def reopen(folder: Path, plugins: Iterable[Plugin]) -> Study:
    def refusal(what: str, mend: str, file: str = "") -> InputError:
        return InputError(Problem((), what, mend, file=str(folder / file)))

    record = read_record(folder / RECORD)
    if not {"format", "replicates", "seed", "files", "scenario"} <= record.keys():
        raise refusal("it holds no finished run", "give a folder that `run --out` has written")
    if record["format"] != FORMAT:
        raise refusal(f"it is of format {record['format']}", "upgrade trialconduct", RECORD)
    scenario = load_scenario(folder / SCENARIO, {}, plugins)
    if text_checksum((folder / SCENARIO).read_text("utf-8", "replace")) != record["scenario"]:
        raise refusal("it has been edited since the run", "undo that, or run it anew", SCENARIO)
    for file, digest in scenario.checksums.items():
        if digest not in record["files"].values():
            what = "it has changed since the run"
            raise InputError(
                Problem((), what, "put the earlier one back, or run it anew", file=file)
            )
    store = Store(scenario.variants)
    store.read_only_from(folder / REPLICATES)
    if any(store.done[each.number] < scenario.replicates for each in scenario.variants):
        raise refusal("it is missing or damaged", "run scenario.yaml again", REPLICATES)
    study = summarized(scenario, store, record.get("engine", "auto"))
    return replace(study, versions=record.get("versions"))
