"""A checksum of plugins' code as it stands in memory, with the constants and helpers it uses.

It is a hint and no proof: it says how many saved replicates are worth running again to compare.
"""

import dis
import hashlib
import pickle
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property, partial
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from trialconduct.core.methods import is_plugin
from trialconduct.scenario.load import Scenario, Variant
from trialconduct.scenario.settings.catalog import Method, settings_of
from trialconduct.tables.writing import file_checksum

_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib"))


def plugins_of(variant: Variant) -> list[Method]:
    """The user's own methods that a variant runs."""
    methods: list[Method] = [
        variant.plan.randomizer,
        *(each.kind for each in variant.plan.monitors),
        *variant.plan.own_methods,
    ]
    return list(filter(is_plugin, methods))


def code_checksum(scenario: Scenario) -> str | None:
    """A checksum of the code of the scenario's plugins, or None if it runs none.

    Comments, line numbers and where the code lies do not count.
    """
    methods = list(
        dict.fromkeys(method for each in scenario.variants for method in plugins_of(each))
    )
    if not methods:
        return None
    walk = _Walk({method.__module__.partition(".")[0] for method in methods})
    waiting: list[Any] = [*methods, *map(settings_of, methods)]
    digest, seen = hashlib.sha256(), dict[int, Any]()
    while waiting:
        value = waiting.pop()
        if isinstance(value, str | bytes | int | float | None):
            digest.update(ascii(value).encode())
        elif isinstance(value, tuple):
            waiting += value
        elif id(value) not in seen:
            seen[id(value)] = value  # kept, so that nothing else takes its id
            waiting += walk.parts(value)
    return digest.hexdigest()


class _Walk:
    """Takes objects apart. It goes into the user's code, and only names that of libraries."""

    def __init__(self, packages: set[str]) -> None:
        self._packages = packages

    def parts(self, value: Any) -> list[Any]:
        """What an object's behaviour depends on."""
        if isinstance(value, dict):
            return list(value.items())
        if isinstance(value, list):
            return value
        if isinstance(value, set | frozenset):
            return sorted(map(repr, value))
        if isinstance(value, CodeType):
            return [value.co_code, value.co_consts, value.co_names, *self._imported(value)]
        if isinstance(value, ModuleType):
            return _members(value) if self._is_own(value.__name__) else [value.__name__]
        if isinstance(value, type | FunctionType):
            return self._of_definition(value)
        return self._of_instance(value)

    def _of_definition(self, value: type | FunctionType) -> list[Any]:
        if not self._is_own(value.__module__):
            return [value.__qualname__, vars(value).get("__wrapped__")]
        if isinstance(value, type):
            return [value.__bases__, *_members(value)]
        used = {name: value.__globals__.get(name) for name in _names(value.__code__)}
        return [value.__code__, value.__defaults__, value.__kwdefaults__, used, *_enclosed(value)]

    def _of_instance(self, value: Any) -> list[Any]:
        if isinstance(value, property):
            return [value.fget]
        if isinstance(value, cached_property):
            return [value.func]
        if isinstance(value, partial):
            return [value.func, value.args, value.keywords]
        if isinstance(value, staticmethod | classmethod):
            return [value.__func__]
        attributes = getattr(value, "__dict__", {})
        if "__wrapped__" in attributes:  # as by a cache or a compiler
            return [attributes["__wrapped__"]]
        if self._is_own(type(value).__module__):
            return [type(value), attributes]
        with suppress(Exception):  # what cannot be pickled counts by its type alone
            return [pickle.dumps(value)]
        return [type(value)]

    def _imported(self, code: CodeType) -> Iterator[str | None]:
        """A module that a function imports for itself may not be loaded yet, so its file counts."""
        for step in dis.get_instructions(code):
            if step.opname == "IMPORT_NAME":
                with suppress(ImportError, ValueError):
                    spec = find_spec(step.argval)
                    if spec and spec.origin and not _is_installed(spec.origin):
                        yield file_checksum(Path(spec.origin))

    def _is_own(self, module: str | None) -> bool:
        package = (module or "").partition(".")[0]
        if package == "trialconduct":
            return False
        file = getattr(sys.modules.get(module or ""), "__file__", None)
        return package in self._packages or (file is not None and not _is_installed(file))


def _is_installed(file: str) -> bool:
    path = Path(file)
    is_library = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    return is_library or path.is_relative_to(_STANDARD_LIBRARY)


def _members(holder: type | ModuleType) -> list[Any]:
    """Without what Python keeps there for itself, such as the file's name."""
    return [
        (name, each)
        for name, each in vars(holder).items()
        if isinstance(each, FunctionType) or not name.startswith("__")
    ]


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)


def _enclosed(function: FunctionType) -> Iterator[Any]:
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # it has no value yet
            yield cell.cell_contents
