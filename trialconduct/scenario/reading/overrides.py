"""Changing one setting by its dotted path, for `--set` and for what-ifs."""

import datetime
from collections.abc import Mapping
from os import PathLike
from typing import Any

from trialconduct import limits
from trialconduct.core.errors import InputError, Key, Problem
from trialconduct.scenario.reading.document import read_value
from trialconduct.tables.errors import FileError
from trialconduct.tables.frames import as_file, is_frame


def read_assignments(assignments: list[str]) -> dict[str, Any]:
    """The values of `--set KEY=VALUE` texts, by key. Raises `InputError` for faulty ones."""
    settings, problems = {}, []
    for text in assignments:
        path, equals, value = (part.strip() for part in text.partition("="))
        try:
            if not (path and equals and value):
                raise FileError("it is not KEY=VALUE", 'write it like --set "accrual.rate=3/week"')
            if path in settings:
                raise FileError(f"{path} is set twice", "keep one")
            settings[path] = read_value(value)
        except FileError as error:
            problems.append(Problem((), error.what, error.mend, file=f"--set {text}"))
    if problems:
        raise InputError(*problems)
    return settings


def plain(value: Any, depth: int = 0) -> Any:
    """A copy of a Python value, made only of what a scenario file can hold."""
    if depth > limits.NESTING:
        raise InputError(Problem((), "a value is nested too deeply, or holds itself", "flatten it"))
    if is_frame(value):
        return str(as_file(value))
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    if isinstance(value, Mapping):
        return {str(name): plain(each, depth + 1) for name, each in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(each, depth + 1) for each in value]
    return str(value) if isinstance(value, PathLike) else value


def resolve(data: Any, path: str) -> Key:
    """The key that a dotted path leads to. A name in the data may hold dots itself."""
    parts = path.replace("[", ".").replace("]", "").split(".")
    key: list[str | int] = []
    while parts:
        if isinstance(data, list):
            if not (parts[0].isdecimal() and len(parts[0]) < 9 and int(parts[0]) < len(data)):
                what = f"this list has no item '{parts[0]}'"
                raise InputError(Problem(tuple(key), what, "number its items from 0"))
            key.append(index := int(parts.pop(0)))
            data = data[index]
            continue
        names = data if isinstance(data, dict) else {}
        length = next((n for n in range(len(parts), 1, -1) if ".".join(parts[:n]) in names), 1)
        if key == ["what_if"] and ".".join(parts[:length]) not in names:
            length = len(parts)
        key.append(".".join(parts[:length]))
        data, parts = names.get(key[-1]), parts[length:]
    return tuple(key)


def look_up(data: Any, key: Key) -> Any:
    """The value at `key`, or None."""
    for part in key:
        if isinstance(data, list) and isinstance(part, int) and part < len(data):
            data = data[part]
        else:
            data = data.get(part) if isinstance(data, dict) else None
    return data


def assign(data: dict[str, Any], path: str, value: Any) -> Key:
    """Set a value in place, making sections as needed, and give its key.

    None removes a setting from its section. Raises `InputError` if the path leads nowhere.
    """
    key = resolve(data, path)
    if len(key) > limits.NESTING:
        raise InputError(Problem(key[:1], "the path is too long", "name a setting"))
    if key[0] == "arms" and len(key) > 2 and key[1] not in (data.get("arms") or {}):
        arms = ", ".join(data.get("arms") or {})
        raise InputError(Problem(key, f"there is no arm '{key[1]}'", f"use one of: {arms}"))
    section: Any = data
    for depth, part in enumerate(key[:-1], 1):
        inner = look_up(section, (part,))
        if inner is None:
            section[part] = {}
        elif part in _BARE_TYPES and isinstance(inner, str):
            section[part] = {"type": inner}
        elif not isinstance(inner, dict | list):
            what = f"`{part}` is one value, with no `{key[depth]}` in it"
            raise InputError(Problem(key, what, f"set the whole of `{part}`"))
        section = section[part]
    if value is None and len(key) > 1 and isinstance(section, dict) and key[-1] in section:
        del section[key[-1]]
    else:
        section[key[-1]] = plain(value)
    return key


_BARE_TYPES = {"randomizer", "outcome", "noise", "distribution", "spending", "boundary", "prior"}
