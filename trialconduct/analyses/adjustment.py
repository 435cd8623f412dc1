"""What an analysis adjusts for: covariates, and their powers, splines and interactions."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise, product
from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, Field

from trialconduct import limits
from trialconduct.core.columns import Columns, FurtherColumns
from trialconduct.core.design import Design
from trialconduct.core.errors import Problem
from trialconduct.core.factors import Factors
from trialconduct.core.settings import Count, Name, Number, OneOf, SettingError, Settings
from trialconduct.core.terms import Term, read_term, term_problems
from trialconduct.stats.arrays import Floats
from trialconduct.stats.splines import bends, usual_knots

USUAL_KNOTS, MOST_KNOTS = 4, 10


def _rising(knots: list[float]) -> list[float]:
    if any(low >= high for low, high in pairwise(knots)):
        raise SettingError("the knots do not rise", "list them from low to high")
    return knots


class Spline(Settings):
    """A natural cubic spline of a covariate, with knots of your choice."""

    spline: Name
    """The covariate's name."""
    knots: Annotated[
        Annotated[Count, Field(ge=3, le=MOST_KNOTS)]
        | Annotated[
            list[Number], Field(min_length=3, max_length=MOST_KNOTS), AfterValidator(_rising)
        ],
        OneOf(),
    ] = USUAL_KNOTS
    """Where they are; or how many, at evenly spaced percentiles of the population."""


Adjusted = Annotated[Name | Spline, OneOf()]


def term_of(written: Adjusted, design: Design) -> Term:
    """One entry of `adjust_for`, as a term."""
    return read_term(written if isinstance(written, str) else f"spline({written.spline})", design)


def knots_of(spline: Adjusted) -> int | list[float]:
    """The knots of a spline in `adjust_for`, or their number."""
    return USUAL_KNOTS if isinstance(spline, str) else spline.knots


def covariates_in(adjust_for: Sequence[Adjusted], design: Design) -> list[str]:
    """The covariates that these terms are made of, each once."""
    terms = (term_of(each, design) for each in adjust_for)
    return list(dict.fromkeys(name for term in terms for name in term.powers))


def adjustment_problems(adjust_for: Sequence[Adjusted], design: Design) -> Iterator[Problem]:
    """Why a model cannot adjust for these terms. Keys are within `analysis`."""
    for index, written in enumerate(adjust_for):
        key, term = ("adjust_for", index), term_of(written, design)
        if faults := list(term_problems(term, design, key)):
            yield from faults
            continue
        levels = math.prod(len(design.covariate(name).levels) or 1 for name in term.powers)
        if levels > limits.CATEGORIES:
            what = f"'{'*'.join(term.powers)}' has {levels:,} levels"
            yield Problem(key, what, "pool them into fewer")


class Adjustment:
    """The columns of `adjust_for`. A term brings those below it: `age^2` brings `age`.

    The `typical` patients' baselines place the knots, and centre the powers.
    """

    def __init__(self, adjust_for: Sequence[Adjusted], design: Design, typical: Floats) -> None:
        self._design, self._names = design, covariates_in(adjust_for, design)
        self._further: list[FurtherColumns] = []
        self.straight: list[str] = []
        """The covariates whose splines cannot bend, since the knots are beyond every patient."""
        products: dict[frozenset[tuple[str, int]], dict[str, int]] = {}
        for written in adjust_for:
            term = term_of(written, design)
            if term.is_spline:
                position = design.position(*term.powers)
                self._further.append(spline := _Bends(position, knots_of(written), typical))
                self.straight += term.powers if spline.is_straight else ()
            products |= {frozenset(each.items()): each for each in _products_up_to(term)}
        self._further += [_Product(each, design, typical) for each in products.values()]

    @classmethod
    def none(cls, design: Design) -> Self:
        """No adjustment."""
        return cls([], design, np.empty((0, 0)))

    def columns(self, *groupings: Factors) -> Columns:
        """These columns, followed by those of the groupings."""
        return Columns(self._design, self._names, further=self._further, groupings=groupings)


def _products_up_to(term: Term) -> Iterator[dict[str, int]]:
    """The term and every lower one, but for the covariates as they stand."""
    for powers in product(*(range(power + 1) for power in term.powers.values())):
        if sum(powers) > 1:
            yield {name: power for name, power in zip(term.powers, powers, strict=True) if power}


class _Bends:
    """What a spline adds to a straight line."""

    def __init__(self, position: int, knots: int | list[float], typical: Floats) -> None:
        if isinstance(knots, int):
            knots = usual_knots(typical[:, position], knots)
        self._position, self._splines, self.width = position, bends(knots), len(knots) - 2
        values = typical[:, position]
        self.is_straight = not ((values > knots[0]).any() and (values < knots[-1]).any())

    def of(self, baselines: Floats) -> Floats:
        """A row for each baseline."""
        return self._splines.at(baselines[:, self._position])


class _Product:
    """Every product of one column from each covariate."""

    def __init__(self, powers: dict[str, int], design: Design, typical: Floats) -> None:
        self._factors = []
        for name, power in powers.items():
            columns = Columns(design, [name])
            # Powers of a number far from 0 would be nearly collinear.
            centre = np.nanmean(columns.of(typical), axis=0) * columns.is_continuous
            self._factors.append((columns, centre, power))
        self.width = math.prod(columns.width for columns, _, _ in self._factors)

    def of(self, baselines: Floats) -> Floats:
        """A row for each baseline."""
        rows = np.ones((len(baselines), 1))
        for columns, centre, power in self._factors:
            own = (columns.of(baselines) - centre) ** power
            width = rows.shape[1] * columns.width
            rows = (rows[:, :, None] * own[:, None, :]).reshape(len(baselines), width)
        return rows
