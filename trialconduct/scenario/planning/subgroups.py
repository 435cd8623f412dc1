"""Which subgroups get results: those that an effect varies by, and those that are asked for."""

import re
from collections.abc import Iterator
from itertools import pairwise

from trialconduct import limits
from trialconduct.core.design import Covariate, Design
from trialconduct.core.errors import Problem
from trialconduct.core.factors import Factor, Factors, factor_problems, name_and_cuts
from trialconduct.patients.effects import splits_of
from trialconduct.patients.levels import levels_of, names_by_level
from trialconduct.plan.subgroups import Grouping, Subgroup
from trialconduct.scenario.settings.model import ScenarioSettings
from trialconduct.tables.text import fold

_KEY = ("analysis", "subgroups")


def subgroup_problems(settings: ScenarioSettings, design: Design) -> Iterator[Problem]:
    """Why the subgroups that are asked for cannot be formed."""
    asked = settings.analysis.subgroups
    if faults := list(factor_problems(asked, design, "subgroups")):
        yield from (problem.under("analysis") for problem in faults)
        return
    for index, (name, _) in enumerate(map(name_and_cuts, asked)):
        yield from design.covariate_problems(name, (*_KEY, index), exact=True)
    if (count := sum(Factors(asked, design).sizes)) > limits.SUBGROUPS:
        yield Problem(_KEY, f"they make {count:,} subgroups", f"keep to {limits.SUBGROUPS}")


def plan_subgroups(settings: ScenarioSettings, design: Design) -> tuple[Grouping, ...]:
    """A grouping for each covariate that is asked for, and then each that an effect goes by."""
    labelled: list[tuple[Factor, list[str]]] = [
        (factor, _as_asked(factor, design)) for factor in settings.analysis.subgroups
    ]
    labelled += [
        (name, labels)
        for name, labels in _of_the_effects(settings, design).items()
        if len(set(labels)) <= limits.SUBGROUPS
    ]
    taken: set[str] = set()
    return tuple(_grouping(factor, labels, design, taken) for factor, labels in labelled)


def subgroup_notes(settings: ScenarioSettings, design: Design) -> Iterator[str]:
    """Subgroups that are left out, and those that a real trial could not tell so well."""
    of_effects = _of_the_effects(settings, design)
    for name, labels in of_effects.items():
        if len(set(labels)) > limits.SUBGROUPS:
            yield f"'{name}' has over {limits.SUBGROUPS} levels, so there are no results by level."
    for name, _ in map(name_and_cuts, [*settings.analysis.subgroups, *of_effects]):
        if design.covariate(name).is_delayed:
            yield f"Subgroups go by the true '{name}', even where its value is late or missing."


def _as_asked(factor: Factor, design: Design) -> list[str]:
    name, cuts = name_and_cuts(factor)
    if not cuts:
        return list(levels_of(design.covariate(name)))
    between = [f"{low:g} to under {high:g}" for low, high in pairwise(cuts)]
    return [f"under {cuts[0]:g}", *between, f"{cuts[-1]:g} and over"]


def _of_the_effects(settings: ScenarioSettings, design: Design) -> dict[str, list[str]]:
    """For each covariate that an effect goes by and that is not asked for, each level's label."""
    asked = {fold(name_and_cuts(factor)[0]) for factor in settings.analysis.subgroups}
    named: dict[Covariate, list[str]] = {}
    for arm in settings.arms.values():
        for _, split in splits_of(arm.effect):
            if fold(split.by) not in asked:
                named.setdefault(design.covariate(split.by), []).extend(split.levels)
    return {covariate.name: _labels(covariate, names) for covariate, names in named.items()}


def _labels(covariate: Covariate, names: list[str]) -> list[str]:
    """Sites are many and small, so those of a group stay together unless they are named."""
    levels = levels_of(covariate)
    if not covariate.groups:
        return list(levels)
    singled_out = {fold(name) for name in names_by_level(names, covariate) if name}
    groups = list(zip(levels, covariate.groups, strict=True))
    split = {group for level, group in groups if fold(level) in singled_out}
    return [
        level if fold(level) in singled_out else f"rest of {group}" if group in split else group
        for level, group in groups
    ]


def _grouping(factor: Factor, labels: list[str], design: Design, taken: set[str]) -> Grouping:
    """Levels that share a label are one subgroup. Its name is added to those that are `taken`."""
    covariate = design.covariate(name_and_cuts(factor)[0])
    places = {label: place for place, label in enumerate(dict.fromkeys(labels))}
    subgroups = []
    for label in (f"{covariate.name} {level}" for level in places):
        # HER2+ and HER2- must not both become HER2.
        spelled = re.sub(r"-(?!\w)|(?<!\w)-", " minus ", label).replace("+", " plus ")
        name = re.sub(r"\W+", "_", spelled).strip("_")
        while name in taken:
            name += "_"
        taken.add(name)
        subgroups.append(Subgroup(label, name))
    return Grouping(
        Factors([factor], design), tuple(map(places.__getitem__, labels)), (*subgroups,)
    )
