"""Loading a scenario: every variant is checked before anything runs."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

from trialconduct.core.errors import InputError, Problem
from trialconduct.core.plugins import PluginError
from trialconduct.measures.catalog import NEED_A_DIRECTION
from trialconduct.plan.plan import Plan
from trialconduct.scenario.planning.direction import side_of_the_effects
from trialconduct.scenario.planning.so_far.opening import take_up, with_start
from trialconduct.scenario.planning.trial import plan_trial, settings_by_outcome
from trialconduct.scenario.reading.document import Document, read_document
from trialconduct.scenario.reading.overrides import plain
from trialconduct.scenario.reading.site_list import with_site_list
from trialconduct.scenario.reading.sources import Files
from trialconduct.scenario.reading.validation import Findings, validate
from trialconduct.scenario.reading.what_if import Grid, label_text
from trialconduct.scenario.settings.catalog import Catalog, Plugin
from trialconduct.scenario.settings.model import ScenarioSettings
from trialconduct.stats.small_jobs import small_job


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
    """How many of the file's own values its choices replace."""
    reference: int | None
    """The number of the variant that the scenario's `reference` compares it with."""

    @property
    def title(self) -> str:
        """Its choices on one line, as `key: choice, ...`. It is empty with no what-ifs."""
        return ", ".join(f"{key}: {label_text(label)}" for key, label in self.choices.items())

    @cached_property
    def by_outcome(self) -> "dict[str, Variant]":
        """By name, the variant as each outcome sees it: one that can be described, but not run.

        A lone `outcome` has an empty name, and sees the variant itself.
        """
        if not self.settings.outcomes:
            return {"": self}
        own = settings_by_outcome(self.settings).items()
        return {
            name: replace(self, settings=settings, plan=replace(plan, others=()))
            for (name, settings), plan in zip(own, self.plan.outcomes, strict=True)
        }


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
    def names_outcomes(self) -> bool:
        """Whether it has `outcomes`, so that its rows have an `outcome` column."""
        return any(each.settings.outcomes for each in self.variants)

    @cached_property
    def usual(self) -> Variant:
        """The first of the variants that are nearest to the file's own values."""
        return min(self.variants, key=lambda variant: variant.departures)


Source = str | PathLike[str] | Mapping[str, Any] | Scenario


def load_scenario(
    source: Source, overrides: Mapping[str, Any], plugins: Iterable[Plugin] = ()
) -> Scenario:
    """Read a scenario, apply `overrides` by their dotted paths, and plan every variant.

    A scenario that is loaded already keeps its own overrides and plugins, and gains these. Raises
    `InputError` with all the problems found.
    """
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
    # For each problem and note, the choices of the variants that have it.
    faulty: dict[Problem, list[dict[str, Any]]] = {}
    noted: dict[str, list[dict[str, Any]]] = {}
    for number, draft in enumerate(grid.drafts(), 1):
        findings = Findings()
        settings = validate(with_start(draft.data, files), catalog, findings)
        settings, under_way = take_up(with_site_list(settings, files, findings), files, findings)
        try:
            with small_job():  # planning may run some pilot trials
                plan = plan_trial(settings, catalog, files, findings, under_way)
        except PluginError as error:
            findings.add([error.problem])
            plan = None
        if plan:
            reference = grid.reference_for(draft.choices)
            variants.append(
                Variant(
                    number, draft.choices, settings, plan, draft.data, draft.departures, reference
                )
            )
        for problem in dict.fromkeys(map(draft.place, findings.problems)):
            faulty.setdefault(problem, []).append(draft.choices)
        for note in dict.fromkeys(findings.notes):
            noted.setdefault(note, []).append(draft.choices)
    problems += [grid.naming_choices(problem, where) for problem, where in faulty.items()]
    for key, data in grid.replaced():
        validate(with_start(data, files), catalog, findings := Findings())
        problems += [
            document.place(problem, problem.key)
            for problem in findings.problems
            if problem.key[: len(key)] == key
        ]
    if problems := problems + grid.problems:
        raise InputError(*sorted(dict.fromkeys(problems), key=_reading_order))

    notes = [*document.notes, *(grid.saying_where(note, where) for note, where in noted.items())]
    variants = _with_direction(variants)
    first = variants[0].settings
    name = first.name or (document.path.stem if document.path else "Scenario")
    plugin_files = [Path(plugin) for plugin in plugins if isinstance(plugin, str | PathLike)]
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
            for path in files.paths() + plugin_files
        },
    )


def _with_direction(variants: list[Variant]) -> list[Variant]:
    """Where the protocol does not say which way is better, the scenario's effects may."""
    plans = [plan for each in variants for plan in each.plan.outcomes]
    sides = {
        name: side_of_the_effects(each for each in plans if each.design.outcome_name == name)
        for name in {each.design.outcome_name for each in plans}
    }
    # A what-if key may have taken the name of a measure that needs a direction, such as `harm`.
    has_columns = NEED_A_DIRECTION.isdisjoint(variants[0].choices)

    def directed(plan: Plan) -> Plan:
        side = plan.benefit_side or sides[plan.design.outcome_name]
        return replace(plan, benefit_side=side if has_columns else 0)

    return [replace(each, plan=each.plan.with_each_outcome(directed)) for each in variants]


def alone(scenario: Scenario) -> Scenario:
    """The usual variant as a scenario of its own, with no what-ifs."""
    return rewritten(scenario, scenario.usual.data)


def rewritten(scenario: Scenario, data: Mapping[str, Any]) -> Scenario:
    """One variant's `data`, perhaps changed, as a scenario with this one's folder and plugins."""
    data = {key: value for key, value in data.items() if key != "reference"}
    return _load(replace(scenario.document, data=data), {}, scenario.plugins)


def _reading_order(problem: Problem) -> int:
    return problem.line or 0
