"""What powers, interactions and splines of the covariates add to the linear predictor."""

from collections.abc import Iterator, Mapping

import numpy as np

from trialconduct.core.design import COUNTRY, SITE, Design
from trialconduct.core.errors import Key, Problem, suggest
from trialconduct.core.terms import Term, factors_of
from trialconduct.stats.arrays import Floats
from trialconduct.stats.splines import NaturalSpline
from trialconduct.tables.numbers import read_number
from trialconduct.tables.text import fold

Coefficient = float | Mapping[str, float]


class Curve:
    """The natural spline through what a covariate adds at each of some values."""

    def __init__(self, term: Term, heights: Coefficient, design: Design) -> None:
        assert isinstance(heights, Mapping)
        points = sorted((read_number(knot) or 0.0, height) for knot, height in heights.items())
        self._position = design.position(*term.powers)
        self._spline = NaturalSpline([knot for knot, _ in points], np.array(points)[:, 1])

    def of(self, baselines: Floats) -> Floats:
        """What it adds for each row of `baselines`."""
        return self._spline.at(baselines[:, self._position])


class Product:
    """A product of covariates' powers, with a coefficient for each cell of any categories in it."""

    def __init__(self, term: Term, coefficient: Coefficient, design: Design) -> None:
        categories = _categories(term, design)
        self._categories = [design.position(name) for name in categories]
        self._powers = {
            design.position(name): power
            for name, power in term.powers.items()
            if name not in categories
        }
        self._by_cell = np.zeros([len(design.covariate(name).levels) for name in categories])
        if isinstance(coefficient, Mapping):
            for cell, size in coefficient.items():
                self._by_cell[_levels_of(cell, categories, design)] += size
        else:
            self._by_cell += coefficient

    def of(self, baselines: Floats) -> Floats:
        """What it adds for each row of `baselines`."""
        added: Floats = self._by_cell[tuple(baselines[:, self._categories].astype(np.intp).T)]
        for position, power in self._powers.items():
            added = added * baselines[:, position] ** power
        return added


def _categories(term: Term, design: Design) -> list[str]:
    return [name for name in term.powers if design.covariate(name).levels]


def _levels_of(cell: str, categories: list[str], design: Design) -> tuple[int, ...] | None:
    """The level of each category, from a name such as `female*north`; None if it is no cell."""
    names = factors_of(cell) if len(categories) > 1 else [cell]
    levels = [list(map(fold, design.covariate(name).levels)) for name in categories]
    try:
        return tuple(own.index(fold(name)) for own, name in zip(levels, names, strict=True))
    except ValueError:
        return None


def nonlinear_problems(
    term: Term, coefficient: Coefficient, design: Design, key: Key
) -> Iterator[Problem]:
    """Why the coefficient does not fit this term, whose covariates have been checked."""
    if term.is_spline:
        knots = set(map(read_number, coefficient)) if isinstance(coefficient, Mapping) else set()
        if not isinstance(coefficient, Mapping) or len(knots - {None}) < max(len(coefficient), 3):
            what = "a spline needs what the covariate adds at three or more different values"
            yield Problem(key, what, "write them as in {40: 0, 60: 0.2, 80: 1}")
        return
    categories = _categories(term, design)
    example = "*".join(design.covariate(name).levels[-1] for name in categories)
    if any(fold(name) in (SITE, COUNTRY) for name in categories):
        yield Problem(key, "a site or a country cannot interact", "give it coefficients of its own")
    elif not isinstance(coefficient, Mapping):
        if categories:
            mend = f"give one per level, as in {{{example}: {coefficient:g}}}"
            yield Problem(key, f"'{categories[0]}' is categorical", mend)
    elif not categories:
        yield Problem(key, "its covariates are numbers and have no levels", "give one coefficient")
    else:
        for cell in coefficient:
            if _levels_of(cell, categories, design) is None:
                mend = f"name a level of each, as in {example}"
                if len(categories) == 1:
                    mend = suggest(cell, design.covariate(categories[0]).levels)
                yield Problem((*key, cell), f"'{'*'.join(categories)}' has no level '{cell}'", mend)
