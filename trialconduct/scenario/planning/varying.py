"""Checking and planning an effect that varies by subgroup or over time."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from trialconduct.core.design import Covariate, Design, covariate_sources
from trialconduct.core.errors import Key, Problem, suggest
from trialconduct.core.factors import Factors
from trialconduct.patients.covariates import BernoulliCovariate, CategoricalCovariate
from trialconduct.patients.effects import ByLevel, Part, Varying, parts_of, splits_of
from trialconduct.patients.eligibility import Rules
from trialconduct.patients.levels import levels_of, names_by_level, spelling_of
from trialconduct.patients.survival import SurvivalOutcome
from trialconduct.plan.effects import VaryingEffect
from trialconduct.scenario.settings.arms import ArmSettings
from trialconduct.scenario.settings.model import ScenarioSettings
from trialconduct.tables.text import fold

_MOST_NAMED = 5


def varying_problems(
    effect: Varying, settings: ScenarioSettings, design: Design
) -> Iterator[Problem]:
    """Why an experimental arm cannot have this effect. Keys are within the arm's `effect`."""
    if design.is_single_arm:
        what = "with one arm there is no control for it to vary against"
        mend = "give one number; the outcome's `coefficients` or `distribution` can vary"
        yield Problem((), what, mend, ("arms",))
        return
    parts = list(parts_of(effect))
    if steps := [key for key, part in parts if isinstance(part, Sequence)]:
        yield from _step_problems(steps[0], settings, design)
    for key, part in parts:
        if isinstance(part, float):
            yield from design.effect_problems(part, key)
    for key, split in (splits := splits_of(effect)):
        if fold(split.by) == fold(first := splits[0][1].by):
            yield from (problem.under(*key) for problem in _split_problems(split, design))
        else:
            what = f"an earlier step goes by '{first}', and an effect can go by one covariate"
            yield Problem((*key, "by"), what, "use one whose levels are the combinations")


def _step_problems(key: Key, settings: ScenarioSettings, design: Design) -> Iterator[Problem]:
    if not isinstance(settings.outcome, SurvivalOutcome):
        kind = settings.outcome.type
        what = (
            f"only the built-in survival outcome's effect can change in steps, and this is {kind}"
        )
        mend = "give one number: the effect as it stands when the outcome is measured"
        yield Problem(key, what, mend, ("outcome.type",))
    elif settings.outcome.effect_starts:
        what = "the steps and `outcome.effect_starts` both say when it acts"
        yield Problem(key, what, "remove `effect_starts`, and begin with {from: 0, effect: 1}")


def _split_problems(split: ByLevel, design: Design) -> Iterator[Problem]:
    if faults := list(design.covariate_problems(split.by, ("by",), exact=True)):
        yield from faults
        return
    covariate, given = design.covariate(split.by), covariate_sources(split.by)
    if not (levels := levels_of(covariate)):
        mend = "use a category or a 0/1 covariate; list a column of codes under "
        what = f"'{split.by}' is continuous, so it has no levels"
        yield Problem(("by",), what, mend + "`population.categorical`", given)
    elif faults := list(_name_problems(list(split.levels), covariate)):
        yield from faults
    elif split.others is None:
        names = names_by_level(split.levels, covariate)
        if left := [level for level, name in zip(levels, names, strict=True) if name is None]:
            what = f"it gives no effect for {', '.join(left[:_MOST_NAMED])}"
            what += " and more" * (len(left) > _MOST_NAMED)
            mend = "list every level, or give one effect for the rest in `others`"
            yield Problem(("levels",), what, mend, given)


def _name_problems(names: list[str], covariate: Covariate) -> Iterator[Problem]:
    known = [*dict.fromkeys((*covariate.groups, *covariate.empty_groups, *levels_of(covariate)))]
    spellings, seen = set(map(fold, known)), set()
    for name in names:
        key, spelling = ("levels", name), spelling_of(name, covariate)
        if spelling not in spellings:
            what = f"'{covariate.name}' has no level '{name}'"
            yield Problem(key, what, suggest(name, known), covariate_sources(covariate.name))
        elif spelling in seen:
            yield Problem(key, "that level is listed twice", "remove one")
        seen.add(spelling)


def plan_varying(
    effect: Varying, arm: ArmSettings, settings: ScenarioSettings, design: Design
) -> float | VaryingEffect:
    """The effect, which must have been checked. If all who get the arm have one, that number."""
    splits = splits_of(effect)
    covariate = design.covariate(splits[0][1].by) if splits else None
    lists = (part for _, part in parts_of(effect) if isinstance(part, Sequence))
    starts = sorted({0.0, *(float(step.start) for steps in lists for step in steps)})
    by_level = list(zip(*(_on_day(effect, day, covariate) for day in starts), strict=True))
    shares = _shares(covariate, settings) if covariate else None
    if covariate and any(may_get := _may_get_the_arm(covariate, shares, arm, design)):
        stand_in = by_level[may_get.index(True)]
        by_level = [own if may else stand_in for own, may in zip(by_level, may_get, strict=True)]
    if len({each for row in by_level for each in row}) == 1:
        return float(by_level[0][0])
    levels = tuple(tuple(map(design.analyzed, row)) for row in by_level)
    is_selected = isinstance(arm.eligible, Mapping) or settings.population.fixed or settings.so_far
    average = math.nan
    # Differences average; a ratio over all patients is no mean of the levels' ratios.
    if shares and not (design.is_ratio or is_selected):
        average = round(float(np.average(np.ravel(levels), weights=shares)), 12)
    by = [covariate.name] if covariate else []
    return VaryingEffect(next(iter(by), None), tuple(starts), levels, average, Factors(by, design))


def _on_day(effect: Part, day: float, covariate: Covariate | None) -> list[float]:
    """Each level's effect, so long after randomization."""
    if isinstance(effect, Sequence):
        return _on_day([step for step in effect if step.start <= day][-1].effect, day, covariate)
    if not isinstance(effect, ByLevel):
        return [effect] * (len(levels_of(covariate)) if covariate else 1)
    assert covariate is not None
    parts: dict[str | None, Part | None] = {None: effect.others}
    parts.update(effect.levels.items())
    own = {name: _on_day(part, day, None)[0] for name, part in parts.items() if part is not None}
    return [own[name] for name in names_by_level(effect.levels, covariate)]


def _shares(covariate: Covariate, settings: ScenarioSettings) -> list[float] | None:
    """Each level's share of the patients, if the scenario states it and it does not drift."""
    stated = (settings.population.covariates or {}).get(covariate.name)
    if isinstance(stated, BernoulliCovariate | CategoricalCovariate) and not stated.drift:
        return stated.shares()
    return None


def _may_get_the_arm(
    covariate: Covariate, shares: list[float] | None, arm: ArmSettings, design: Design
) -> list[bool]:
    """By level, whether it has any patients, and the arm's rules on this covariate admit them."""
    written = arm.eligible if isinstance(arm.eligible, Mapping) else {}
    rules = Rules(
        {k: rule for k, rule in written.items() if fold(k) == fold(covariate.name)}, design
    )
    stored = range(len(covariate.levels)) or covariate.values
    return [
        (shares is None or shares[place] > 0) and rules.admit([value] * len(design.covariates))
        for place, value in enumerate(stored)
    ]
