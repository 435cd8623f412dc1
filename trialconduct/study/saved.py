"""A run saved in a folder, with all that is needed to repeat it."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from trialconduct.core.errors import InputError, Problem
from trialconduct.scenario.document import as_yaml
from trialconduct.scenario.load import Scenario
from trialconduct.study.engines import Engine
from trialconduct.study.record import (
    described,
    fingerprint_of,
    repeatable,
    repointed,
    text_checksum,
    versions,
)
from trialconduct.study.results import Study
from trialconduct.study.store import Store
from trialconduct.tables.writing import replacing, write_csv, write_text

FORMAT = 1
RECORD, SCENARIO = "run.json", "scenario.yaml"
SUMMARY, REPLICATES = "summary.csv", "replicates.parquet"
COMPARISONS, REPORT, UNFINISHED = "comparisons.csv", "report.html", "unfinished"


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        mend = "make room, or close what is open there, and run it again; or give another folder"
        what = f"results cannot be saved here ({error.strerror or error})"
        raise InputError(Problem((), what, mend, file=str(folder))) from None


def refuse_overwriting(scenario: Scenario, targets: list[Path]) -> None:
    """No output may take the place of the scenario or its data."""
    inputs = [path.resolve() for path in (scenario.document.path, *scenario.files.paths()) if path]
    for target in targets:
        if target.resolve() in inputs:
            what = "it is an input, and saving would replace it"
            raise InputError(Problem((), what, "give another --out folder", file=str(target)))


def claim(folder: Path, scenario: Scenario, overwrite: bool, engine: Engine) -> tuple[Store, int]:
    """Before the run: make sure that saving it will work, and will lose nothing.

    Gives a store with what the folder holds of the same run, and the replicates of its last save.
    """
    targets = [
        folder / name for name in (RECORD, SCENARIO, SUMMARY, REPLICATES, COMPARISONS, REPORT)
    ]
    unfinished, fingerprint = folder / UNFINISHED, fingerprint_of(scenario, engine)
    record, begun = read_record(folder / RECORD), read_record(unfinished / RECORD)
    # A run's own saved scenario may extend it.
    is_own = not overwrite and record.get("fingerprint") == fingerprint
    refuse_overwriting(scenario, [t for t in targets if not (is_own and t.name == SCENARIO)])
    with writing_to(folder):
        if overwrite:
            _remove(unfinished)
            for target in targets:
                target.unlink(missing_ok=True)
            record = {}
        elif any(path.exists() for path in [*targets, *unfinished.glob("*.parquet")]) and (
            (record or begun).get("fingerprint") != fingerprint
        ):
            mend = "give another --out folder, or add --overwrite"
            raise InputError(Problem((), "it holds a different run", mend, file=str(folder)))
        unfinished.mkdir(exist_ok=True)
        write_text(json.dumps({"fingerprint": fingerprint}), unfinished / RECORD)
        for pattern in (f".{target.name}.*.part" for target in targets):
            for leftover in folder.glob(pattern):
                leftover.unlink()
    store = Store(scenario.variants, unfinished)
    store.take_up([folder / REPLICATES, *unfinished.glob("*.parquet")])
    return store, record.get("replicates", 0)


def read_record(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(path.read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError):
        return {}


def _remove(unfinished: Path) -> None:
    """Only what a run put there."""
    for pattern in ("*-*.parquet", ".*.part", RECORD):
        for file in unfinished.glob(pattern):
            file.unlink()
    with suppress(OSError):
        unfinished.rmdir()


def save(study: Study, folder: Path) -> None:
    scenario = study.scenario
    text = as_yaml(repointed(repeatable(scenario), scenario, folder)) + "\n"
    record = {
        "format": FORMAT,
        "name": scenario.name,
        "seed": scenario.seed,
        "replicates": scenario.replicates,
        "engine": study.engine,
        "fingerprint": fingerprint_of(scenario, study.engine),
        "versions": versions(),
        "scenario": text_checksum(text),
        "files": scenario.checksums,
        "notes": scenario.notes,
        "variants": described(scenario, study.engine),
    }
    with writing_to(folder):
        # The large file goes first: if the disk fills, an earlier save is then still whole.
        with replacing(folder / REPLICATES) as scratch:
            study.store.write(scenario.replicates, scratch)
            # The record goes last, so a folder that has one holds a whole run.
            (folder / RECORD).unlink(missing_ok=True)
        study.store.read_only_from(folder / REPLICATES)
        write_text(text, folder / SCENARIO)
        write_csv(study.summary, folder / SUMMARY)
        if len(scenario.variants) > 1:
            write_csv(study.comparisons, folder / COMPARISONS)
        (folder / REPORT).unlink(missing_ok=True)  # it tells of fewer replicates
        write_text(json.dumps(record, indent=2, ensure_ascii=False) + "\n", folder / RECORD)
        _remove(folder / UNFINISHED)
