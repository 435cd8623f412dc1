"""Finding methods by their `type`: built in, plugged in or installed."""

import hashlib
import importlib
import importlib.util
import pkgutil
import sys
import traceback
from collections.abc import Iterable, Iterator
from functools import cache
from importlib.metadata import entry_points
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import Any, get_type_hints

import cloudpickle

from trialconduct.analyses.own import MAY_ALLOW_FOR, OUTCOMES, OwnAnalysis
from trialconduct.analyses.tests import TESTS
from trialconduct.core.errors import InputError, Problem, suggest
from trialconduct.core.events import HOOKS
from trialconduct.core.methods import MethodSettings, Monitor, Randomizer
from trialconduct.core.plugins import is_among
from trialconduct.core.settings import SettingError
from trialconduct.monitors.review import Review
from trialconduct.patients.own import OwnEventTimeSettings, OwnOutcome
from trialconduct.tables.spelling import nearest

Method = type[Randomizer] | type[Monitor] | type[OwnOutcome] | type[OwnAnalysis]
Plugin = str | PathLike[str] | Method

ENTRY_POINTS = "trialconduct.plugins"
FILE_MODULE = "trialconduct_plugin_file_"
_BASES: dict[str, Method] = {
    "randomizer": Randomizer,
    "monitor": Monitor,
    "outcome": OwnOutcome,
    "analysis": OwnAnalysis,
}
_REQUIRED_METHODS = {
    "randomizer": "assign",
    "monitor": "decide",
    "outcome": "value",
    "analysis": "analyze",
}
# The built-in outcomes and analyses are sections of the format, and not classes of these roles.
RESERVED = {"outcome": OUTCOMES, "analysis": TESTS}
_KINDS = "randomizer, monitor, outcome or analysis"
_CLASSES = "Randomizer, Monitor, OwnOutcome or OwnAnalysis"


class Catalog:
    """The methods that one scenario may name. Loading a plugin changes no other scenario."""

    def __init__(self, plugins: Iterable[Plugin] = ()) -> None:
        self.plugins = tuple(plugins)
        self.methods = {role: dict(_built_in(role)) for role in _BASES}
        for plugin in self.plugins:
            if isinstance(plugin, str | PathLike):
                self._add_all(_import_file(Path(plugin)), str(plugin))
            else:
                self._add(plugin, getattr(plugin, "__name__", repr(plugin)))

    def find(self, role: str, name: str) -> Any:
        """The class of the `role`, such as "randomizer" or "monitor", that has this name.

        An installed plugin is loaded only now. Raises `SettingError` if there is no such method.
        """
        known = self.methods[role]
        if not self.settings_for(role, name):
            installed = entry_points(group=ENTRY_POINTS)
            mend = f"{suggest(name, [*known, *installed.names])} (your own needs --plugin FILE)"
            raise SettingError(
                f"'{name}' is not a {role}", mend, "type", meant=nearest(name, known)
            )
        return known[name]

    def settings_for(self, role: str, name: str) -> type[MethodSettings] | None:
        """The settings class of the method that `find` gives; None if there is no such method."""
        known = self.methods[role]
        for entry in () if name in known else entry_points(group=ENTRY_POINTS).select(name=name):
            source = f"the entry point {entry.name} = {entry.value}"
            try:
                loaded = entry.load()
            except Exception as error:
                raise _refusal(source, f"it fails to load: {error!r}", "repair it") from error
            (self._add_all if isinstance(loaded, ModuleType) else self._add)(loaded, source)
        return settings_of(known[name]) if name in known else None

    def _add_all(self, module: ModuleType, source: str) -> None:
        methods = _methods_in(module)
        if not methods:
            mend = f"subclass trialconduct's {_CLASSES}, and give it a `name`"
            raise _refusal(source, f"it defines no {_KINDS}", mend)
        for method in methods:
            self._add(method, source)

    def _add(self, method: Any, source: str) -> None:
        roles = [
            role
            for role, base in _BASES.items()
            if isinstance(method, type) and issubclass(method, base)
        ]
        if not roles or not isinstance(vars(method).get("name"), str):
            mend = f"give a subclass of {_CLASSES} that has a `name`, or a .py file"
            raise _refusal(source, f"it is not a named {_KINDS}", mend)
        role, title = roles[0], method.__name__
        if self.methods[role].get(method.name) is Review:  # a released plugin may have this name
            del self.methods[role][method.name]
        is_reserved = is_among(method.name, RESERVED.get(role, ()))
        if is_reserved or self.methods[role].setdefault(method.name, method) is not method:
            raise _refusal(source, f"the name '{method.name}' is taken", f"rename {title}")
        required = _REQUIRED_METHODS[role]
        if getattr(method, required) is getattr(_BASES[role], required):
            raise _refusal(source, f"{title} has no `{required}` method", "write one")
        for what, mend in _faulty_members(method, role):
            raise _refusal(source, f"{title}.{what}", mend)
        base = settings_of(_BASES[role])
        try:
            fits = issubclass(
                settings_of(method), (base, OwnEventTimeSettings) if role == "outcome" else base
            )
        except (NameError, TypeError):
            fits = False
        if not fits:
            mend = f"annotate it with a module-level subclass of trialconduct.{base.__name__}"
            raise _refusal(source, f"{title}.settings is not a settings class", mend)


def _faulty_members(method: Any, role: str) -> Iterator[tuple[str, str]]:
    """What is wrong with each member that would otherwise be ignored or misread, and the mend."""
    for hook in (each for each in dir(method) if each.startswith("on_")):
        if role in RESERVED:
            yield f"{hook} is never called", "only randomizers and monitors are told of events"
        elif hook not in HOOKS:
            yield f"{hook} matches no event", suggest(hook, HOOKS)
    if role == "outcome" and not (type(method.numbers) is int and 1 <= method.numbers <= 100):
        yield f"numbers is {method.numbers!r}", "write a whole number from 1 to 100"
    lists = {"outcomes": OUTCOMES, "allows_for": MAY_ALLOW_FOR} if role == "analysis" else {}
    for member, words in lists.items():
        given = getattr(method, member)
        if not (isinstance(given, tuple | list | set) and all(each in words for each in given)):
            yield f"{member} is {given!r}", f"write a list of some of: {', '.join(words)}"


def settings_of(method: Method) -> type[MethodSettings]:
    """The class that a method's `settings` is annotated with."""
    settings: type[MethodSettings] = get_type_hints(method)["settings"]
    return settings


@cache
def _built_in(role: str) -> dict[str, Method]:
    if role in RESERVED:
        return {}
    package = importlib.import_module(f"trialconduct.{role}s")
    names = [f"{package.__name__}.{each.name}" for each in pkgutil.iter_modules(package.__path__)]
    modules = map(importlib.import_module, names)
    return {method.name: method for module in modules for method in _methods_in(module)}


def _methods_in(module: ModuleType) -> list[Method]:
    return [
        each
        for each in vars(module).values()
        if isinstance(each, type)
        and issubclass(each, Randomizer | Monitor | OwnOutcome | OwnAnalysis)
        and each.__module__ == module.__name__
        and "name" in vars(each)
    ]


def _import_file(path: Path) -> ModuleType:
    name = FILE_MODULE + hashlib.sha256(str(path.resolve()).encode()).hexdigest()[:12]
    spec = importlib.util.spec_from_file_location(name, path)
    if not path.is_file() or spec is None or spec.loader is None:
        raise _refusal(str(path), "there is no such Python file", "name a file that ends in .py")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except Exception as error:
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == spec.origin]
        line = frames[-1].lineno if frames else getattr(error, "lineno", None)
        what = f"it fails to load: {type(error).__name__}: {error}"
        raise InputError(Problem((), what, "repair it", file=str(path), line=line)) from error
    # Workers cannot import it by name, so its code travels to them.
    cloudpickle.register_pickle_by_value(module)
    return module


def _refusal(source: str, what: str, mend: str) -> InputError:
    return InputError(Problem((), what, mend, file=source))
