"""A run saved in a folder, with all that is needed to repeat it."""

import hashlib
import json
import os
import platform
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

from trialconduct.core.errors import InputError, Problem
from trialconduct.scenario.document import as_yaml
from trialconduct.scenario.load import Scenario
from trialconduct.scenario.overrides import plain
from trialconduct.scenario.resolved import resolved
from trialconduct.study.results import Study
from trialconduct.tables.writing import replacing, write_csv, write_text

FORMAT = 1
RECORD, SCENARIO = "run.json", "scenario.yaml"
SUMMARY, REPLICATES = "summary.csv", "replicates.parquet"
_PACKAGES = ("trialconduct", "simpy", "numpy", "scipy", "numba", "pandas")


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        what = f"results cannot be saved here ({error.strerror})"
        raise InputError(Problem((), what, "give another folder", file=str(folder))) from None


def refuse_overwriting(scenario: Scenario, targets: list[Path]) -> None:
    """No output may take the place of the scenario or its data."""
    inputs = [path.resolve() for path in (scenario.document.path, *scenario.files.paths()) if path]
    for target in targets:
        if target.resolve() in inputs:
            what = "it is an input, and saving would replace it"
            raise InputError(Problem((), what, "give another --out folder", file=str(target)))


def claim(folder: Path, scenario: Scenario, overwrite: bool) -> None:
    """Before the run: make sure that saving it will work, and will lose nothing."""
    targets = [folder / name for name in (RECORD, SCENARIO, SUMMARY, REPLICATES)]
    refuse_overwriting(scenario, targets)
    with writing_to(folder), tempfile.TemporaryFile(dir=folder):
        if overwrite or not any(target.exists() for target in targets):
            return
    try:
        saved = json.loads((folder / RECORD).read_text(encoding="utf-8"))["fingerprint"]
    except (OSError, ValueError, KeyError, TypeError):
        saved = None
    if saved != _fingerprint(scenario):
        mend = "give another --out folder, or add --overwrite"
        raise InputError(Problem((), "it holds a different run", mend, file=str(folder)))


def save(study: Study, folder: Path) -> None:
    scenario = study.scenario
    record = {
        "format": FORMAT,
        "name": scenario.name,
        "seed": scenario.seed,
        "replicates": scenario.replicates,
        "fingerprint": _fingerprint(scenario),
        "versions": {"python": platform.python_version()} | {p: version(p) for p in _PACKAGES},
        "files": _checksums(scenario),
        "notes": scenario.notes,
        "variants": _variants(scenario),
    }
    data = {"format": 1, "replicates": scenario.replicates, "seed": scenario.seed}
    data = _repointed(data | scenario.written_out, scenario, folder)
    with writing_to(folder):
        # The record goes last, so a folder that has one holds a whole run.
        (folder / RECORD).unlink(missing_ok=True)
        write_text(as_yaml(data) + "\n", folder / SCENARIO)
        write_csv(study.summary, folder / SUMMARY)
        with replacing(folder / REPLICATES) as scratch:
            study.replicates.to_parquet(scratch, index=False)
        write_text(json.dumps(record, indent=2, ensure_ascii=False) + "\n", folder / RECORD)


def _variants(scenario: Scenario) -> list[dict[str, Any]]:
    return [
        {"variant": each.number, "choices": each.choices, "settings": resolved(each.settings)}
        for each in scenario.variants
    ]


def _checksums(scenario: Scenario) -> dict[str, str]:
    plugins = [Path(each) for each in scenario.plugins if isinstance(each, str | os.PathLike)]
    return {
        path.as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()
        for path in scenario.files.paths() + plugins
    }


def _fingerprint(scenario: Scenario) -> str:
    contents = [_variants(scenario), list(_checksums(scenario).values())]
    return hashlib.sha256(json.dumps(contents).encode()).hexdigest()


def _repointed(data: dict[str, Any], scenario: Scenario, folder: Path) -> dict[str, Any]:
    """The scenario with its data files' paths made relative to the folder it is saved in."""

    def moved(file: Any) -> Any:
        if not isinstance(file, str) or scenario.files.path(file) not in scenario.files.paths():
            return file
        path = scenario.files.path(file).resolve()
        try:
            return Path(os.path.relpath(path, folder.resolve())).as_posix()
        except ValueError:  # on another drive
            return path.as_posix()

    def walk(value: Any, is_file: bool) -> Any:
        if isinstance(value, dict):
            return {k: walk(v, is_file or k.split(".")[-1] == "file") for k, v in value.items()}
        if isinstance(value, list):
            return [walk(each, is_file) for each in value]
        return moved(value) if is_file else value

    return dict(walk(plain(data), is_file=False))
