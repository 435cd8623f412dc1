"""Covariates as categories, for methods that stratify or balance on them."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

from trialconduct.core.design import Design, covariate_sources
from trialconduct.core.errors import Problem
from trialconduct.core.settings import LISTED, Name, Number, OneOf, SettingError, Settings
from trialconduct.stats.quantiles import limits_passed
from trialconduct.tables.text import fold


class Cut(Settings):
    """A numeric covariate cut into categories."""

    covariate: Name
    """The covariate's name."""
    cuts: Annotated[list[Number], LISTED] = []
    """Rising limits. A value equal to a limit goes in the category above it."""

    @model_validator(mode="after")
    def _rising(self) -> Self:
        if any(low >= high for low, high in pairwise(self.cuts)):
            raise SettingError("the cuts do not rise", "list them from low to high", "cuts")
        return self


Factor = Annotated[Name | Cut, OneOf()]
FactorList = Annotated[list[Factor], LISTED]


def name_and_cuts(factor: Factor) -> tuple[str, list[float]]:
    """The covariate that a factor is made from, and where it is cut into levels, if at all."""
    return (factor, []) if isinstance(factor, str) else (factor.covariate, factor.cuts)


def factor_problems(factors: Sequence[Factor], design: Design, key: str) -> Iterator[Problem]:
    """Why the list at `key` cannot group this design's patients."""
    seen = set()
    for index, factor in enumerate(factors):
        name, cuts = name_and_cuts(factor)
        yield from design.covariate_problems(name, (key, index))
        if fold(name) in seen:
            yield Problem((key, index), f"'{name}' is listed twice", "remove one")
        seen.add(fold(name))
        if not design.has(name) or (covariate := design.covariate(name)).flaw:
            continue
        if cuts and covariate.levels:
            yield Problem((key, index), f"'{name}' is categorical already", "remove its `cuts`")
        if not (cuts or covariate.levels or covariate.values):
            yield Problem(
                (key, index),
                f"'{name}' is continuous, and categories are needed here",
                f"write {{covariate: {name}, cuts: [...]}}; if it is a column of codes, "
                "list it under `population.categorical`",
                given=covariate_sources(name),
            )


class Factors:
    """Finds a patient's category on each factor."""

    def __init__(self, factors: Sequence[Factor], design: Design) -> None:
        self._positions: list[int] = []
        self._cuts: list[Sequence[float]] = []
        for name, cuts in map(name_and_cuts, factors):
            covariate = design.covariate(name)
            self._positions.append(design.position(name))
            self._cuts.append(cuts or covariate.values[1:] or range(1, len(covariate.levels)))
        self.sizes = [len(cuts) + 1 for cuts in self._cuts]

    def levels(self, baseline: Sequence[float]) -> tuple[int, ...]:
        """The patient's level of each factor, numbered from 0."""
        return tuple(map(bisect_right, self._cuts, map(baseline.__getitem__, self._positions)))

    def level_columns(self, baselines: NDArray[np.float64]) -> list[NDArray[np.int64]]:
        """For each factor, every patient's level."""
        return [
            limits_passed(baselines[:, position], cuts).astype(np.int64)
            for position, cuts in zip(self._positions, self._cuts, strict=True)
        ]

    def combinations(self, baselines: NDArray[np.float64]) -> NDArray[np.int64]:
        """One number for each patient's combination of levels."""
        codes = np.zeros(len(baselines), np.int64)
        for size, levels in zip(self.sizes, self.level_columns(baselines), strict=True):
            codes = codes * size + levels
        return codes
