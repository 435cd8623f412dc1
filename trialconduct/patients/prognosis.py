"""What a patient's covariates add to the outcome's linear predictor."""

from collections.abc import Iterator, Mapping

import numpy as np

from trialconduct.core.design import Covariate, Design, covariate_sources
from trialconduct.core.errors import Key, Problem, suggest
from trialconduct.core.terms import read_term, term_problems
from trialconduct.patients.nonlinear import Coefficient, Curve, Product, nonlinear_problems
from trialconduct.stats.arrays import Floats
from trialconduct.tables.text import fold

Coefficients = Mapping[str, Coefficient]


def _levels_named(name: str, covariate: Covariate) -> list[int]:
    """The levels that a name stands for: one level, or a whole group of sites."""
    return [
        place
        for place, level in enumerate(covariate.levels)
        if fold(name) in (fold(level), fold(covariate.groups[place]) if covariate.groups else None)
    ]


def coefficient_problems(coefficients: Coefficients, design: Design) -> Iterator[Problem]:
    """Why the coefficients do not fit: a number takes one, and a category takes them by level."""
    for written, coefficient in coefficients.items():
        key, term = ("coefficients", written), read_term(written, design)
        if faults := list(term_problems(term, design, key, exact=True)):
            yield from faults
        elif term.is_plain:
            yield from _plain_problems(design.covariate(*term.powers), coefficient, key)
        else:
            yield from nonlinear_problems(term, coefficient, design, key)


def _plain_problems(covariate: Covariate, coefficient: Coefficient, key: Key) -> Iterator[Problem]:
    name, given = covariate.name, covariate_sources(covariate.name)
    if not isinstance(coefficient, Mapping):
        if covariate.levels:
            mend = f"give one per level, as in {{{covariate.levels[-1]}: {coefficient:g}}}"
            yield Problem(key, f"'{name}' is categorical", mend, given)
    elif not covariate.levels:
        mend = "give one coefficient, or list the column under `population.categorical`"
        yield Problem(key, f"'{name}' is a number and has no levels", mend, given)
    else:
        for level in coefficient:
            is_empty_group = fold(level) in map(fold, covariate.empty_groups)
            if not (is_empty_group or _levels_named(level, covariate)):
                mend = suggest(level, covariate.levels)
                yield Problem((*key, level), f"'{name}' has no level '{level}'", mend, given)


class Prognosis:
    """The sum of coefficient times term. A level with no coefficient adds 0."""

    def __init__(self, coefficients: Coefficients, design: Design) -> None:
        self._slopes: dict[int, float] = {}
        self.by_level: dict[int, Floats] = {}
        self._nonlinear: list[Curve | Product] = []
        for written, coefficient in coefficients.items():
            term = read_term(written, design)
            if not term.is_plain:
                kind = Curve if term.is_spline else Product
                self._nonlinear.append(kind(term, coefficient, design))
                continue
            position, covariate = design.position(*term.powers), design.covariate(*term.powers)
            if isinstance(coefficient, Mapping):
                shifts = self.by_level[position] = np.zeros(len(covariate.levels))
                for level, shift in coefficient.items():
                    shifts[_levels_named(level, covariate)] += shift
            else:
                self._slopes[position] = coefficient

    def of(self, baselines: Floats) -> Floats:
        """What the covariates add for each row of `baselines`.

        A site that accrual gives is not yet among them, and adds nothing here.
        """
        total = np.zeros(len(baselines))
        for position, slope in self._slopes.items():
            total += slope * baselines[:, position]
        for position, shifts in self.by_level.items():
            if position < baselines.shape[1]:
                total += shifts[baselines[:, position].astype(np.intp)]
        for term in self._nonlinear:
            total += term.of(baselines)
        return total
