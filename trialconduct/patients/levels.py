"""The levels of a covariate, and the names that a scenario may call them by."""

from collections.abc import Iterable

from trialconduct.core.design import Covariate
from trialconduct.tables.numbers import read_number
from trialconduct.tables.text import fold


def levels_of(covariate: Covariate) -> tuple[str, ...]:
    """A category's levels, or the values of a number that takes only a few; else none."""
    return covariate.levels or tuple(f"{value:.12g}" for value in covariate.values)


def spelling_of(name: str, covariate: Covariate) -> str:
    """A form that is the same for all spellings of one level, such as `true`, `1` and `1.0`."""
    if covariate.levels:
        return fold(name)
    value = {"true": 1.0, "false": 0.0}.get(fold(name), read_number(name))
    return fold(name) if value is None else f"{value:.12g}"


def names_by_level(names: Iterable[str], covariate: Covariate) -> list[str | None]:
    """For each level, the one of these names that stands for it: its own, or else its group's."""
    spelled = {spelling_of(name, covariate): name for name in names}
    levels = levels_of(covariate)
    return [
        spelled.get(fold(level), spelled.get(fold(group)))
        for level, group in zip(levels, covariate.groups or levels, strict=True)
    ]
