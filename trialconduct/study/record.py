"""What identifies a run, and what it takes to repeat it."""

import hashlib
import inspect
import json
import os
import platform
from collections.abc import Callable
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

from trialconduct.core.methods import is_plugin
from trialconduct.scenario.catalog import FILE_MODULE
from trialconduct.scenario.load import Scenario
from trialconduct.scenario.overrides import plain
from trialconduct.scenario.resolved import resolved
from trialconduct.study.engines import Engine, choose

_PACKAGES = ("trialconduct", "simpy", "numpy", "scipy", "numba", "pandas")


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


def fingerprint_of(scenario: Scenario, engine: Engine) -> str:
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
    variants: list[dict[str, Any]] = [
        each | {"engine_reason": None} for each in described(scenario, engine)
    ]
    for each in variants:
        each["settings"].pop("name", None)
    # A file counts by what it holds, wherever it lies.
    settings = _with_files(variants, scenario, lambda path: scenario.checksums[path.as_posix()])
    contents = [version("trialconduct"), settings, [*scenario.checksums.values()], code]
    return text_checksum(json.dumps(contents))


def text_checksum(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def _source(method: type) -> str:
    try:
        return inspect.getsource(method)
    except (OSError, TypeError):  # as in a notebook, where it cannot be shown to be unchanged
        return repr(id(method))


def repointed(data: dict[str, Any], scenario: Scenario, folder: Path | None) -> dict[str, Any]:
    """The scenario with its data files' paths made relative to this folder, or absolute."""

    def moved(path: Path) -> str:
        if folder is not None:
            with suppress(ValueError):  # on another drive
                return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
        return path.resolve().as_posix()

    return dict(_with_files(plain(data), scenario, moved))


def _with_files(data: Any, scenario: Scenario, named: Callable[[Path], str]) -> Any:
    def walk(value: Any, is_file: bool) -> Any:
        if isinstance(value, dict):
            return {k: walk(v, is_file or k.split(".")[-1] == "file") for k, v in value.items()}
        if isinstance(value, list):
            return [walk(each, is_file) for each in value]
        path = scenario.files.path(value) if is_file and isinstance(value, str) else None
        return named(path) if path and path in scenario.files.paths() else value

    return walk(data, is_file=False)
