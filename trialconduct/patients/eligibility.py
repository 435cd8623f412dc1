"""Who may be randomized to an arm."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Self

from pydantic import Field, model_validator

from trialconduct.core.design import Covariate, Design, covariate_sources
from trialconduct.core.errors import Problem, suggest
from trialconduct.core.settings import LISTED, Name, Number, OneOf, SettingError, Settings
from trialconduct.tables.numbers import read_number
from trialconduct.tables.text import fold

Names = Annotated[list[Name], Field(min_length=1)]


class Rule(Settings):
    """What one covariate must be. All that is given must hold."""

    below: Number | None = None
    """Less than this."""
    at_most: Number | None = None
    """This or less."""
    above: Number | None = None
    """More than this."""
    at_least: Number | None = None
    """This or more."""
    one_of: Annotated[Names, LISTED] | None = None
    """One of these levels or values. A bare value or list is short for this."""
    none_of: Annotated[Names, LISTED] | None = None
    """None of these levels or values."""

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if all(value is None for _, value in self):
            raise SettingError("it has no condition", "write one such as {below: 65}")
        return self

    def limits(self) -> tuple[float, float]:
        """The lowest and highest values that pass."""
        above = None if self.above is None else math.nextafter(self.above, math.inf)
        below = None if self.below is None else math.nextafter(self.below, -math.inf)
        lows, highs = (self.at_least, above), (self.at_most, below)
        return (
            max((low for low in lows if low is not None), default=-math.inf),
            min((high for high in highs if high is not None), default=math.inf),
        )


RuleSettings = Annotated[Rule | Names | Name, OneOf()]
Eligible = Annotated[Annotated[Number, Field(gt=0, le=1)] | dict[str, RuleSettings], OneOf()]


def _as_rule(given: RuleSettings) -> Rule:
    return given if isinstance(given, Rule) else Rule.model_validate({"one_of": given})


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
        rule, covariate, sources = _as_rule(given), design.covariate(name), covariate_sources(name)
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
    """An arm's eligibility rules, ready to apply. They must have passed `rule_problems`."""

    def __init__(self, rules: Mapping[str, RuleSettings], design: Design) -> None:
        self._checks = []
        for name, given in rules.items():
            rule, covariate = _as_rule(given), design.covariate(name)
            wanted = rule.one_of and {_stored_value(level, covariate) for level in rule.one_of}
            barred = {_stored_value(level, covariate) for level in rule.none_of or []}
            self._checks.append((design.position(name), *rule.limits(), wanted, barred))

    def admit(self, baseline: Sequence[float]) -> bool:
        """Whether a patient with this baseline meets every rule. A value of NaN meets none."""
        for position, low, high, wanted, barred in self._checks:
            value = baseline[position]
            if not low <= value <= high or value in barred or (wanted and value not in wanted):
                return False
        return True
