"""Checking a scenario's data against the model, and saying what is wrong in the user's terms."""

import datetime
from collections.abc import Iterable
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from trialconduct.core.dates import EARLIEST_START, read_start
from trialconduct.core.errors import InputError, Key, Problem, dotted, suggest
from trialconduct.core.settings import Section, SettingError, Settings, UnknownKey, shown
from trialconduct.scenario.reading.overrides import look_up, plain
from trialconduct.scenario.settings.catalog import Catalog
from trialconduct.scenario.settings.model import ScenarioSettings

Model = TypeVar("Model", bound=Settings)

# These take the place of a faulty required section, so that the others can still be checked.
_STAND_INS = {
    "arms": {"control": {}, "treated": {}},
    "accrual": {"rate": "1/day", "max_patients": 1000},
    "outcome": {"type": "continuous"},
    "outcomes": {"outcome": {"type": "continuous"}},
}
_OUTCOMES = ("outcome", "outcomes")
_BOUNDS = {
    "greater_than": "above",
    "greater_than_equal": "at least",
    "less_than": "below",
    "less_than_equal": "at most",
}
_SHAPES = {
    "model_type": "keys and values, as in {key: value}",
    "dict_type": "names and values, as in {name: value}",
    "list_type": "a list, as in [first, second]",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
}


class Findings:
    """Every problem of one variant, less those that only follow from another."""

    def __init__(self) -> None:
        self.problems: list[Problem] = []
        self.notes: list[str] = []
        self._faulty: list[str] = []

    def add(self, problems: Iterable[Problem], *section: str | int) -> None:
        """Keep these problems, keyed under `section`, but for any that involve a faulty setting."""
        for problem in (each.under(*section) for each in problems):
            if not any(map(self.doubts, (dotted(problem.key), *problem.given))):
                self.problems.append(problem)

    def apart(self) -> "Findings":
        """Findings with nothing in them yet, which doubt the same settings."""
        other = Findings()
        other.distrust(*((path,) for path in self._faulty))
        return other

    def distrust(self, *keys: Key) -> None:
        """Mark settings as faulty, so that later problems which involve them are left out."""
        self._faulty += map(dotted, keys)

    def doubts(self, path: str) -> bool:
        """Whether the setting at this path is faulty, holds a fault or lies within one."""
        return any(
            f"{faulty}.".startswith(f"{path}.") or f"{path}.".startswith(f"{faulty}.")
            for faulty in self._faulty
        )


def validate(data: dict[str, Any], catalog: Catalog, findings: Findings) -> ScenarioSettings:
    """The settings; where some are faulty, what remains without them, for further checks."""
    data, removed = plain(data), set[str | int]()
    context = {"catalog": catalog, "start": _start_of(data), "has_log": "so_far" in data}
    while True:
        try:
            return ScenarioSettings.model_validate(data, context=context)
        except ValidationError as error:
            faults = [(_problem(each), _meant(each)) for each in error.errors()]
        meant = [key for _, key in faults if key]
        findings.add(
            problem
            for problem, _ in faults
            if problem.key not in meant and not any(f"`{name}`" in problem.what for name in removed)
        )
        findings.distrust(*meant)
        for problem, _ in faults:
            if problem.meant and isinstance(section := look_up(data, problem.key[:-1]), dict):
                section[problem.key[-1]] = problem.meant
                continue
            key = _remove(data, problem.key, [other.key for other, _ in faults])
            findings.distrust(key)
            removed.add(key[-1])
        removed.update(key[-1] for key in meant)


def _start_of(data: dict[str, Any]) -> datetime.date | None:
    """The date that others count from. A faulty one is reported once, and not at every date."""
    try:
        return None if data.get("start") is None else read_start(data["start"])
    except SettingError:
        return EARLIEST_START


def validate_section(
    model: type[Model], data: dict[str, Any], start: datetime.date | None = None
) -> Model:
    """Check settings that stand outside a scenario. Raises `InputError` with their problems."""
    try:
        return model.model_validate(plain(data), context={"start": start})
    except ValidationError as error:
        raise InputError(*map(_problem, error.errors())) from None


def _remove(data: dict[str, Any], key: Key, all_faulty: list[Key]) -> Key:
    """Take out a faulty setting, or what holds it if it is missing or part of a list."""
    whole = key
    key = key[: next((n for n, part in enumerate(key) if isinstance(part, int)), len(key))]
    while len(key) > 1:
        section = look_up(data, key[:-1])
        if isinstance(section, dict) and key[-1] in section:
            del section[key[-1]]
            return key
        earlier = all_faulty[: all_faulty.index(whole)]
        if any(other[: len(key)] == key for other in earlier):
            return key
        key = key[:-1]
    data.pop(str(key[0]), None)
    has_its_twin = key[0] in _OUTCOMES and not data.keys().isdisjoint(_OUTCOMES)
    if key[0] in _STAND_INS and not has_its_twin:
        data[str(key[0])] = plain(_STAND_INS[str(key[0])])
    return key


def _location(error: ErrorDetails) -> Key:
    location = error["loc"]
    # An unknown key comes last, and is the user's own even if it looks like a tag.
    users_own = len(location) - 1 if error["type"] == "extra_forbidden" else len(location)
    tags = ("<one>", "<list>", "<mapping>", "<type ")
    return tuple(
        part
        for place, part in enumerate(location)
        if place >= users_own or not str(part).startswith(tags)
    )


def _meant(error: ErrorDetails) -> Key | None:
    """The key that a misspelled one stands for."""
    given = error["input"]
    if isinstance(given, UnknownKey) and given.meant:
        return (*_location(error)[:-1], given.meant)
    return None


def _problem(error: ErrorDetails) -> Problem:
    key, cause = _location(error), error.get("ctx", {}).get("error")
    if isinstance(cause, SettingError):
        return cause.problem.under(*key)
    return Problem(key, *_in_words(error, key), is_unknown_key=error["type"] == "extra_forbidden")


def _in_words(error: ErrorDetails, key: Key) -> tuple[str, str]:
    kind, given, context = error["type"], error["input"], error.get("ctx", {})
    if isinstance(given, UnknownKey):
        return "there is no such setting here", given.mend
    if kind == "missing" and isinstance(given, Section):
        fields = dict(zip(given.model.keys(), given.model.model_fields.values(), strict=True))
        return "it is missing", f"add it. {fields[str(key[-1])].description or ''}".strip()
    if kind in _BOUNDS:
        (bound,) = context.values()
        mend = f"write a number {_BOUNDS[kind]} {bound:,}".removesuffix(".0")
        is_share = kind.startswith("less") and bound == 1
        if is_share and isinstance(given, int | float) and 1 < given < 100:
            mend += f"; for per cent, write {given:g}%"
        return f"{shown(given)} is out of range", mend
    if kind == "literal_error":
        choices = context["expected"].replace(" or ", ", ").split(", ")
        return f"{shown(given)} is not a choice", suggest(given, [c.strip("'") for c in choices])
    if kind in ("too_short", "too_long"):
        bound = context.get("min_length") or context["max_length"]
        side = "least" if kind == "too_short" else "most"
        return f"it has {len(given):,} items", f"give at {side} {bound:,}"
    if kind in _SHAPES:
        return f"{shown(given)} does not fit here", f"write {_SHAPES[kind]}"
    return f"{shown(given)} does not fit here", error["msg"].removeprefix("Value error, ")
