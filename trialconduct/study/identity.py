"""What identifies a run, and what it takes to repeat it."""

import json
import os
import platform
from collections.abc import Callable, Iterator
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

from trialconduct.core.errors import Key
from trialconduct.scenario.load import Scenario, Variant
from trialconduct.scenario.reading.overrides import plain
from trialconduct.scenario.settings.resolved import resolved
from trialconduct.study.engines import Engine, choose
from trialconduct.study.record import text_checksum

_PACKAGES = ("trialconduct", "simpy", "numpy", "scipy", "numba", "pandas")


def versions() -> dict[str, str]:
    """The versions of Python and of the packages that results depend on, by name."""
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


def known_settings(variant: Variant) -> dict[str, Any]:
    """The variant's settings with their defaults, each under the key that it has in a file."""
    settings: dict[str, Any] = resolved(variant.settings)
    for own in settings.get("outcomes", {}).values():
        own |= own.pop("outcome", {})
    return settings


def described(scenario: Scenario, engine: Engine) -> list[dict[str, Any]]:
    """Each variant as a run's record has it: number, choices, engine and settings in full."""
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
    """A checksum of the version, settings, engines and data, which tells runs apart.

    The name and the number of replicates do not count. Plugins are judged by their results instead.
    """
    variants: list[dict[str, Any]] = [
        each | {"engine_reason": None} for each in described(scenario, engine)
    ]
    for each in variants:
        each["settings"].pop("name", None)
    # A file counts by what it holds, wherever it lies.
    settings = _with_files(variants, scenario, lambda path: scenario.checksums[path.as_posix()])
    return text_checksum(json.dumps([version("trialconduct"), settings]))


def leaves(settings: Any, key: Key = ()) -> Iterator[tuple[Key, Any]]:
    """Each single value in nested settings, with the key that leads to it."""
    if isinstance(settings, dict | list):
        for part, each in settings.items() if isinstance(settings, dict) else enumerate(settings):
            yield from leaves(each, (*key, part))
    else:
        yield key, settings


def repointed(data: dict[str, Any], scenario: Scenario, folder: Path | None) -> dict[str, Any]:
    """The scenario with its data files' paths made relative to this folder, or absolute."""
    return dict(_with_files(plain(data), scenario, lambda path: path_from(folder, path)))


def path_from(folder: Path | None, path: Path) -> str:
    """A path as a scenario in this folder writes it. With no folder, it is absolute."""
    if folder is not None:
        with suppress(ValueError):  # on another drive
            return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    return path.resolve().as_posix()


def with_file_names(data: Any, renamed: Callable[[str], str], is_file: bool = False) -> Any:
    """A copy of a scenario's data, with the value of each `file` setting renamed."""
    if isinstance(data, dict):
        return {
            key: with_file_names(each, renamed, is_file or key.split(".")[-1] == "file")
            for key, each in data.items()
        }
    if isinstance(data, list):
        return [with_file_names(each, renamed, is_file) for each in data]
    return renamed(data) if is_file and isinstance(data, str) else data


def _with_files(data: Any, scenario: Scenario, named: Callable[[Path], str]) -> Any:
    def renamed(written: str) -> str:
        path = scenario.files.path(written)
        return named(path) if path in scenario.files.paths() else written

    return with_file_names(data, renamed)
