"""Loading a scenario: every variant is checked before anything runs."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

from trialconduct.core.errors import InputError, Problem
from trialconduct.measures.catalog import NEWER
from trialconduct.plan.plan import Plan
from trialconduct.scenario.planning.build import build
from trialconduct.scenario.planning.direction import side_of_the_effects
from trialconduct.scenario.reading.document import Document, read_document
from trialconduct.scenario.reading.overrides import plain
from trialconduct.scenario.reading.sources import Files
from trialconduct.scenario.reading.validation import Findings, validate
from trialconduct.scenario.reading.what_if import Grid, label_text
from trialconduct.scenario.settings.catalog import Catalog, Plugin
from trialconduct.scenario.settings.model import ScenarioSettings


@dataclass(frozen=True)
class Variant:
    """One combination of the what-if choices."""

    number: int
    choices: dict[str, Any]
    settings: ScenarioSettings
    plan: Plan
    data: dict[str, Any]
    """The scenario as it would be written with these choices alone."""
    departures: int
    reference: int | None

    @property
    def title(self) -> str:
        return ", ".join(f"{key}: {label_text(label)}" for key, label in self.choices.items())


@dataclass(frozen=True)
class Scenario:
    """A checked scenario, ready to run. `name`, `replicates`, `seed` and `notes` are public."""

    name: str
    replicates: int
    seed: int
    notes: tuple[str, ...]
    """Things about the scenario or its data that the user should know."""
    variants: tuple[Variant, ...] = field(repr=False)
    document: Document = field(repr=False)
    overrides: dict[str, Any] = field(repr=False)
    plugins: tuple[Plugin, ...] = field(repr=False)
    written_out: dict[str, Any] = field(repr=False)
    files: Files = field(repr=False)
    checksums: dict[str, str] = field(repr=False)
    """Of the data files and plugins as they were read, whatever becomes of them later."""

    @cached_property
    def usual(self) -> Variant:
        """The first of the variants that are nearest to the file's own values."""
        return min(self.variants, key=lambda variant: variant.departures)


Source = str | PathLike[str] | Mapping[str, Any] | Scenario


def load_scenario(
    source: Source, overrides: Mapping[str, Any], plugins: Iterable[Plugin] = ()
) -> Scenario:
    plugins = (plugins,) if isinstance(plugins, str | PathLike | type) else tuple(plugins)
    if isinstance(source, Scenario):
        if not overrides and not plugins:
            return source
        document, overrides = source.document, source.overrides | dict(overrides)
        plugins = tuple(dict.fromkeys(source.plugins + plugins))
    elif isinstance(source, Mapping):
        document = Document(plain(source))
    else:
        document = read_document(Path(source))
    return _load(document, overrides, plugins)


def _load(
    document: Document, overrides: Mapping[str, Any], plugins: tuple[Plugin, ...]
) -> Scenario:
    catalog, files, grid = Catalog(plugins), Files(document.folder), Grid(document, overrides)
    problems = [document.place(problem, problem.key) for problem in document.problems]
    variants = []
    spoiled, noted = dict[Problem, list[dict[str, Any]]](), dict[str, list[dict[str, Any]]]()
    for number, draft in enumerate(grid.drafts(), 1):
        findings = Findings()
        settings = validate(draft.data, catalog, findings)
        if plan := build(settings, catalog, files, findings):
            standing = draft.data, draft.departures, grid.reference_for(draft.choices)
            variants.append(Variant(number, draft.choices, settings, plan, *standing))
        for problem in dict.fromkeys(map(draft.place, findings.problems)):
            spoiled.setdefault(problem, []).append(draft.choices)
        for note in dict.fromkeys(findings.notes):
            noted.setdefault(note, []).append(draft.choices)
    problems += [grid.naming_choices(problem, where) for problem, where in spoiled.items()]
    for key, data in grid.replaced():
        validate(data, catalog, findings := Findings())
        problems += [
            document.place(p, p.key) for p in findings.problems if p.key[: len(key)] == key
        ]
    if problems := problems + grid.problems:
        raise InputError(*sorted(dict.fromkeys(problems), key=_reading_order))

    notes = [*document.notes, *(grid.saying_where(note, where) for note, where in noted.items())]
    variants = _with_direction(variants)
    first = variants[0].settings
    name = first.name or (document.path.stem if document.path else "Scenario")
    return Scenario(
        name,
        first.replicates,
        first.seed,
        tuple(dict.fromkeys(notes)),
        tuple(variants),
        document,
        dict(plain(overrides)),
        plugins,
        grid.written_out(),
        files,
        {
            path.as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()
            for path in files.paths() + [Path(p) for p in plugins if isinstance(p, str | PathLike)]
        },
    )


def _with_direction(variants: list[Variant]) -> list[Variant]:
    """Where the protocol does not say which way is better, the scenario's effects may."""
    side = side_of_the_effects(each.plan for each in variants)
    has_columns = NEWER.isdisjoint(variants[0].choices)
    return [
        replace(each, plan=replace(each.plan, benefit_side=each.plan.benefit_side or side))
        if has_columns
        else replace(each, plan=replace(each.plan, benefit_side=0))
        for each in variants
    ]


def alone(scenario: Scenario) -> Scenario:
    """The usual variant as a scenario of its own."""
    data = {key: value for key, value in scenario.usual.data.items() if key != "reference"}
    document = replace(scenario.document, data=data)
    return _load(document, {}, scenario.plugins)


def _reading_order(problem: Problem) -> int:
    return problem.line or 0
