"""A run saved in a folder, with all that is needed to repeat it."""

import hashlib
import inspect
import json
import os
import platform
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

from trialconduct.core.errors import InputError, Problem
from trialconduct.core.methods import is_plugin
from trialconduct.scenario.catalog import FILE_MODULE
from trialconduct.scenario.document import as_yaml
from trialconduct.scenario.load import Scenario
from trialconduct.scenario.overrides import plain
from trialconduct.scenario.resolved import resolved
from trialconduct.study.engines import Engine, choose
from trialconduct.study.results import Study
from trialconduct.study.store import Store
from trialconduct.tables.writing import replacing, write_csv, write_text

FORMAT = 1
RECORD, SCENARIO = "run.json", "scenario.yaml"
SUMMARY, REPLICATES = "summary.csv", "replicates.parquet"
COMPARISONS, REPORT, UNFINISHED = "comparisons.csv", "report.html", "unfinished"
_PACKAGES = ("trialconduct", "simpy", "numpy", "scipy", "numba", "pandas")


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        what = f"results cannot be saved here ({error.strerror or error})"
        raise InputError(
            Problem(
                (), what, "make room and run it again, or give another folder", file=str(folder)
            )
        ) from None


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
    unfinished, fingerprint = folder / UNFINISHED, _fingerprint(scenario, engine)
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
    record = {
        "format": FORMAT,
        "name": scenario.name,
        "seed": scenario.seed,
        "replicates": scenario.replicates,
        "engine": study.engine,
        "fingerprint": _fingerprint(scenario, study.engine),
        "versions": versions(),
        "files": scenario.checksums,
        "notes": scenario.notes,
        "variants": described(scenario, study.engine),
    }
    data = repointed(repeatable(scenario), scenario, folder)
    with writing_to(folder):
        # The large file goes first: if the disk fills, an earlier save is then still whole.
        with replacing(folder / REPLICATES) as scratch:
            study.store.write(scenario.replicates, scratch)
            # The record goes last, so a folder that has one holds a whole run.
            (folder / RECORD).unlink(missing_ok=True)
        study.store.read_only_from(folder / REPLICATES)
        write_text(as_yaml(data) + "\n", folder / SCENARIO)
        write_csv(study.summary, folder / SUMMARY)
        if len(scenario.variants) > 1:
            write_csv(study.comparisons, folder / COMPARISONS)
        (folder / REPORT).unlink(missing_ok=True)  # it tells of fewer replicates
        write_text(json.dumps(record, indent=2, ensure_ascii=False) + "\n", folder / RECORD)
        _remove(folder / UNFINISHED)


def versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES}


def repeatable(scenario: Scenario) -> dict[str, Any]:
    """A scenario that gives the same run with no options."""
    data = {
        "format": 1,
        "name": scenario.name,
        "replicates": scenario.replicates,
        "seed": scenario.seed,
    }
    return data | scenario.written_out | data


def described(scenario: Scenario, engine: Engine) -> list[dict[str, Any]]:
    return [
        {
            "variant": each.number,
            "choices": each.choices,
            **dict(zip(("engine", "engine_reason"), choose(each, engine), strict=True)),
            "settings": {k: v for k, v in resolved(each.settings).items() if k != "replicates"},
        }
        for each in scenario.variants
    ]


def _fingerprint(scenario: Scenario, engine: Engine) -> str:
    """Of all that a replicate's result depends on, which the number of replicates is not."""
    methods = [
        m
        for v in scenario.variants
        for m in (v.plan.randomizer, *(p.kind for p in v.plan.monitors))
    ]
    # A plugin file's checksum stands for its classes.
    code = [
        _source(m)
        for m in dict.fromkeys(methods)
        if is_plugin(m) and not m.__module__.startswith(FILE_MODULE)
    ]
    contents = [
        version("trialconduct"),
        [each | {"engine_reason": None} for each in described(scenario, engine)],
        [*scenario.checksums.values()],
        code,
    ]
    return hashlib.sha256(json.dumps(contents).encode()).hexdigest()


def _source(method: type) -> str:
    try:
        return inspect.getsource(method)
    except (OSError, TypeError):  # as in a notebook, where it cannot be shown to be unchanged
        return repr(id(method))


def repointed(data: dict[str, Any], scenario: Scenario, folder: Path | None) -> dict[str, Any]:
    """The scenario with its data files' paths made relative to this folder, or absolute."""

    def moved(file: Any) -> Any:
        if not isinstance(file, str) or scenario.files.path(file) not in scenario.files.paths():
            return file
        path = scenario.files.path(file).resolve()
        if folder is not None:
            with suppress(ValueError):  # on another drive
                return Path(os.path.relpath(path, folder.resolve())).as_posix()
        return path.as_posix()

    def walk(value: Any, is_file: bool) -> Any:
        if isinstance(value, dict):
            return {k: walk(v, is_file or k.split(".")[-1] == "file") for k, v in value.items()}
        if isinstance(value, list):
            return [walk(each, is_file) for each in value]
        return moved(value) if is_file else value

    return dict(walk(plain(data), is_file=False))
