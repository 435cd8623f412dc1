"""Who may be randomized to an arm."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from trialconduct.core.conditions import RuleSettings, as_rule
from trialconduct.core.design import Covariate, Design, covariate_sources
from trialconduct.core.errors import Problem, suggest
from trialconduct.core.settings import Number, OneOf
from trialconduct.stats.arrays import Flags, Floats
from trialconduct.tables.numbers import read_number
from trialconduct.tables.text import fold

Eligible = Annotated[Annotated[Number, Field(gt=0, le=1)] | dict[str, RuleSettings], OneOf()]


def _stored_value(name: str, covariate: Covariate) -> float | None:
    """How a level or value is stored; None if the covariate never has it."""
    if covariate.levels:
        levels = list(map(fold, covariate.levels))
        return levels.index(fold(name)) if fold(name) in levels else None
    value = {"true": 1.0, "false": 0.0}.get(fold(name), read_number(name))
    return value if value in covariate.values else None


def rule_problems(rules: Mapping[str, RuleSettings], design: Design) -> Iterator[Problem]:
    """Why these rules cannot be applied at randomization. Keys are the covariates' names."""
    for name, given in rules.items():
        yield from design.covariate_problems(name, (name,), exact=True)
        if not design.has(name):
            continue
        rule, covariate, sources = as_rule(given), design.covariate(name), covariate_sources(name)
        if covariate.is_delayed:
            what = "its value may not be known at randomization"
            yield Problem((name,), what, "wait for it with `enrollment.screening_time` instead")
        if covariate.levels and rule.limits() != (-math.inf, math.inf):
            yield Problem((name,), "it is categorical", "list the eligible levels", sources)
        choices = covariate.levels or [f"{value:g}" for value in covariate.values]
        for level in (rule.one_of or []) + (rule.none_of or []):
            if _stored_value(level, covariate) is None:
                mend = suggest(level, choices) if choices else "write a limit, as in {below: 65}"
                yield Problem((name,), f"'{level}' is not one of its levels", mend, sources)


class Rules:
    """Rules on covariates, ready to apply. They must have passed `rule_problems`."""

    def __init__(self, rules: Mapping[str, RuleSettings], design: Design) -> None:
        self._checks = []
        for name, given in rules.items():
            rule, covariate = as_rule(given), design.covariate(name)
            wanted, barred = (
                frozenset(_stored_value(level, covariate) for level in levels or [])
                for levels in (rule.one_of, rule.none_of)
            )
            self._checks.append((design.position(name), *rule.limits(), wanted, barred))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Rules) and self._checks == other._checks

    def __hash__(self) -> int:
        return hash(tuple(self._checks))

    def admit(self, baseline: Sequence[float]) -> bool:
        """Whether a patient with this baseline meets every rule. A value of NaN meets none."""
        for position, low, high, wanted, barred in self._checks:
            value = baseline[position]
            if not low <= value <= high or value in barred or (wanted and value not in wanted):
                return False
        return True

    def admit_each(self, baselines: Floats) -> Flags:
        """`admit` for many patients at once, whose covariates lie along the last axis."""
        is_in = np.ones(baselines.shape[:-1], bool)
        for position, low, high, wanted, barred in self._checks:
            values = baselines[..., position]
            is_in &= (low <= values) & (values <= high)
            if wanted:
                is_in &= np.isin(values, np.array([*wanted]))
            if barred:
                is_in &= ~np.isin(values, np.array([*barred]))
        return is_in
