"""The what-if grid: every combination of the choices, each a scenario of its own."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

from trialconduct import limits
from trialconduct.core.errors import InputError, Key, Problem, dotted, suggest
from trialconduct.measures.catalog import MEASURES, NEWER
from trialconduct.scenario.reading.document import Document, as_yaml
from trialconduct.scenario.reading.overrides import assign, look_up, plain, resolve
from trialconduct.scenario.settings.model import ScenarioSettings

WHOLE_RUN = ("format", "name", "replicates", "seed", "what_if", "reference")
# A released scenario may use these sections' names for what-if keys of its own.
_ONCE_FREE = ("start", "closeout", "deadlines", "so_far", "outcomes", "dependence")
_COLUMNS = {
    *MEASURES.keys() - NEWER,
    "variant",
    "arm",
    "replicate",
    "against",
    "lower",
    "upper",
    "error",
}


class Change(NamedTuple):
    """A new value for one setting, or for several, from a what-if choice or a `--set`."""

    path: str
    value: Any
    label: Any = None
    """What the results call this choice."""
    origin: Key | None = None
    """Where it stands in the file; None if it came from `--set`."""
    is_bundle: bool = False
    """Whether `path` is a name of the user's own, and `value` several settings by their paths."""

    def parts(self) -> list["Change"]:
        """A change for each setting in a bundle; any other change is its own only part."""
        if not self.is_bundle:
            return [self]
        return [
            Change(path, value, value, self.origin and (*self.origin, path))
            for path, value in self.value.items()
        ]


@dataclass(frozen=True)
class Draft:
    """One variant's data, not yet checked."""

    document: Document
    data: dict[str, Any]
    choices: dict[str, Any]
    changed: list[tuple[Key, Change]]
    departures: int
    """How many of the file's own values its choices replace."""

    def place(self, problem: Problem) -> Problem:
        """Point at the line, or the `--set`, that gave the faulty setting its value."""
        for key, change in reversed(self.changed):
            made_parent = key[: len(problem.key)] == problem.key and (
                look_up(self.document.data, problem.key) is None
            )
            if problem.key[: len(key)] == key or made_parent:
                return _place(self.document, problem, change, problem.key[len(key) :])
        for key, change in self.changed:
            if key == (*problem.key[:-1], "type") and change.origin:
                mend = f"a what-if makes the type {change.value}; vary the whole section instead"
                problem = replace(problem, mend=mend) if problem.is_unknown_key else problem
        return self.document.place(problem, problem.key)


def _place(document: Document, problem: Problem, change: Change, within: Key = ()) -> Problem:
    if change.origin is None:
        where = f"{document.path}, " if document.path else ""
        flag = "--" if change.path in ("replicates", "seed") else "--set "
        return replace(problem, file=f"{where}{flag}{change.path}")
    return document.place(problem, (*change.origin, *within))


def _within(path: str, section: str) -> bool:
    return path.startswith(f"{section}.")


def _outermost_first(changes: list[Change]) -> list[Change]:
    """A whole section goes in before any key inside it."""
    return sorted(changes, key=lambda change: change.path.count("."))


def _is_labelled(choice: Change) -> bool:
    """Whether the file has it under a name, and not in a list."""
    return choice.origin is not None and isinstance(choice.origin[-1], str)


def _is_bundle(path: str, choices: dict[str, Any]) -> bool:
    sections = ScenarioSettings.keys()
    return (path.split(".")[0] not in sections or path in _ONCE_FREE) and all(
        isinstance(settings, dict | None)
        and all(inner.split(".")[0] in sections for inner in settings or {})
        for settings in choices.values()
    )


class Grid:
    """A scenario's what-if keys and their choices. What is wrong with them is in `problems`.

    A `--set` of a what-if key fixes that key, to a value or to a labelled choice.
    """

    def __init__(self, document: Document, settings: Mapping[str, Any]) -> None:
        self._document, self.problems = document, list[Problem]()
        self._base = plain(document.data)
        self._fixed = []
        for path, value in settings.items():
            if path.split(".")[0] == "what_if":
                self._assign(self._base, Change(path, value))
            else:
                self._fixed.append(Change(path, plain(value)))
        self._axes = dict(self._read_axes(self._base.pop("what_if", None) or {}))
        self._refuse_clashes()
        self._reference = self._read_reference(self._base.get("reference"))
        for index, fixed in enumerate(self._fixed):
            choices = self._axes.pop(fixed.path, [])
            self._fixed[index] = next(
                (each for each in choices if each.label == fixed.value), fixed
            )
            if choices and choices[0].is_bundle and self._fixed[index] is fixed:
                mend = suggest(fixed.value, [choice.label for choice in choices])
                self.problems.append(_place(document, Problem((), "it is no choice", mend), fixed))
                self._fixed[index] = choices[0]
            self._drop_from_bundles(fixed.path)
            if self._fixed[index] is fixed:  # a section that is set whole is set for good
                self._axes = {
                    path: axis for path, axis in self._axes.items() if not _within(path, fixed.path)
                }
        if (size := math.prod(map(len, self._axes.values()))) > limits.VARIANTS:
            mend = f"keep it to {limits.VARIANTS:,}"
            self._refuse(("what_if",), f"it makes {size:,} variants", mend)
            self._axes = {}

    def _refuse_clashes(self) -> None:
        """One what-if key would silently undo another that sets the same setting."""
        setters: dict[str, str] = {}
        for axis, choices in self._axes.items():
            for path in dict.fromkeys(part.path for choice in choices for part in choice.parts()):
                if setters.setdefault(path, axis) != axis:
                    what = f"it sets {path}, and so does {setters[path]}"
                    self._refuse(("what_if", axis), what, "vary it in one place")

    def _drop_from_bundles(self, section: str) -> None:
        """What `--set` sets, no choice sets again."""
        bundles = [choice for axis in self._axes.values() for choice in axis if choice.is_bundle]
        for bundle in bundles:
            for path in list(bundle.value):
                if _within(f"{path}.", section):
                    del bundle.value[path]

    def drafts(self) -> Iterator[Draft]:
        """Each combination of the choices, with the last what-if key changing fastest."""
        for choices in product(*self._axes.values()):
            data, changed = plain(self._base), []
            changes = [part for change in (*choices, *self._fixed) for part in change.parts()]
            for change in _outermost_first(changes):
                if key := self._assign(data, change):
                    changed.append((key, change))
            departures = sum(
                look_up(self._base, key) not in (change.value, None)
                for key, change in changed
                if change.origin
            )
            labels = {choice.path: choice.label for choice in choices}
            yield Draft(self._document, data, labels, changed, departures)

    def reference_for(self, choices: dict[str, Any]) -> int | None:
        """The number of the variant that differs from this one only by the reference's choices."""
        if not self._reference or not self._reference.keys() <= self._axes.keys():
            return None
        number = 0
        for path, label in (choices | self._reference).items():
            labels = [choice.label for choice in self._axes[path]]
            number = number * len(labels) + labels.index(label)
        return number + 1

    def _read_reference(self, reference: Any) -> dict[str, Any]:
        sound = {}
        for path, label in reference.items() if isinstance(reference, dict) else ():
            labels = [choice.label for choice in self._axes.get(path, [])]
            if label in labels:
                sound[path] = label
            elif labels:
                mend = suggest(label, map(label_text, labels))
                self._refuse(("reference", path), "it is not one of the what-if's choices", mend)
            else:
                self._refuse(
                    ("reference", path), "it is not a what-if key", suggest(path, self._axes)
                )
        return sound

    def naming_choices(self, problem: Problem, faulty: list[dict[str, Any]]) -> Problem:
        """Say which choices of other keys bring a problem about, where not all do."""
        causes = [
            f"{path}: {label_text(label)}"
            for path, label in faulty[0].items()
            if len(self._axes[path]) > 1
            and all(choices[path] == label for choices in faulty)
            and not _within(f"{dotted(problem.key)}.", path)
        ]
        if not causes:
            return problem
        return replace(problem, what=f"with {', '.join(causes)}, {problem.what}")

    def saying_where(self, note: str, noted: list[dict[str, Any]]) -> str:
        """Add the choices that a note is about, where it is not about all."""
        causes = []
        for path, axis in self._axes.items():
            labels = dict.fromkeys(label_text(choices[path]) for choices in noted)
            if len(labels) < len(axis):
                causes.append(f"`{path}` is {' or '.join(labels)}")
        return f"{note} This is so where {' and '.join(causes)}." if causes else note

    def replaced(self) -> Iterator[tuple[Key, dict[str, Any]]]:
        """For each value that a what-if replaces: its key, and a variant with it put back."""
        for path in self._axes:
            first = next(self.drafts())
            for key in (key for key, change in first.changed if change.path == path):
                if (value := look_up(self._base, key)) is not None:
                    assign(first.data, path, value)
                    yield key, first.data

    def written_out(self) -> dict[str, Any]:
        """A scenario that gives the same variants with no `--set`."""
        data = plain(self._base)
        what_if: dict[str, Any] = {}
        for path, choices in self._axes.items():
            if any(map(_is_labelled, choices)):
                what_if[path] = {choice.label: choice.value for choice in choices}
            else:
                what_if[path] = [choice.value for choice in choices]
        varied = [
            part.path for axis in self._axes.values() for choice in axis for part in choice.parts()
        ]
        fixed = [part for change in self._fixed for part in change.parts()]
        for change in _outermost_first(fixed):
            if any(_within(change.path, path) for path in varied):
                what_if[change.path] = [change.value]
            else:
                assign(data, change.path, change.value)
        if not self._reference.keys() <= self._axes.keys():
            del data["reference"]
        return dict(plain(data | ({"what_if": what_if} if what_if else {})))

    def _assign(self, data: dict[str, Any], change: Change) -> Key | None:
        try:
            return assign(data, change.path, change.value)
        except InputError as error:
            self.problems += [_place(self._document, each, change) for each in error.problems]
            return None

    def _read_axes(self, what_if: Any) -> Iterator[tuple[str, list[Change]]]:
        if not isinstance(what_if, dict):
            self._refuse(("what_if",), "it is not a mapping", "write `accrual.rate: [3/week, ...]`")
            return
        for path, choices in what_if.items():
            key = ("what_if", path)
            if path.split(".")[0] in WHOLE_RUN:
                self._refuse(key, "it holds for the whole run and cannot vary", "remove it")
            elif re.sub(r"_(mcse|p\d\d)$", "", path) in _COLUMNS or re.match(r"look_\d", path):
                self._refuse(key, "the results have a column of this name", "give it another")
            elif not choices or not isinstance(choices, list | dict):
                self._refuse(key, "it has no list of choices", "write [first, second]")
            elif isinstance(choices, list):
                yield (
                    path,
                    [
                        Change(path, value, value, (*key, index))
                        for index, value in enumerate(choices)
                    ],
                )
            elif _is_bundle(path, choices):
                yield path, self._read_bundles(path, choices)
            elif self._is_nested(path, choices):
                mend = f"write the whole path on one line, as in `{path}.{next(iter(choices))}`"
                self._refuse(key, "these are settings, not labelled choices", mend)
            else:
                yield (
                    path,
                    [Change(path, value, name, (*key, name)) for name, value in choices.items()],
                )

    def _read_bundles(self, path: str, choices: dict[str, Any]) -> list[Change]:
        bundles = []
        for name, settings in choices.items():
            key = ("what_if", path, name)
            bundles.append(Change(path, settings or {}, name, key, is_bundle=True))
            for inner in settings or {}:
                if inner.split(".")[0] in WHOLE_RUN:
                    self._refuse((*key, inner), "it cannot vary within a run", "remove it")
        return bundles

    def _is_nested(self, path: str, choices: dict[str, Any]) -> bool:
        try:
            section = look_up(self._base, resolve(self._base, path))
        except InputError:
            return False
        return isinstance(section, dict) and any(
            name in section and not isinstance(choices[name], dict) for name in choices
        )

    def _refuse(self, key: Key, what: str, mend: str) -> None:
        self.problems.append(self._document.place(Problem(key, what, mend), key))


def label_text(label: Any) -> str:
    """A choice as it would be written in a scenario."""
    return label if isinstance(label, str) else as_yaml(label, one_line=True)
