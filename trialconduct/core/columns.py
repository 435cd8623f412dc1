"""Covariates as the numeric columns of a model."""

import math
from collections.abc import Iterable
from typing import Protocol

import numpy as np

from trialconduct.core.design import Design
from trialconduct.core.factors import Factors
from trialconduct.stats.arrays import Floats


class FurtherColumns(Protocol):
    """Columns that are worked out from the covariates, such as their squares."""

    width: int

    def of(self, baselines: Floats) -> Floats:
        """A row for each baseline."""


class Columns:
    """A number stays one column; a category gets a 0/1 column for each level but its first.

    With `every_level`, a covariate of three or more levels keeps its first too. Next come the
    `further` columns. Each of `groupings` adds one for every combination of its factors but the
    first.
    """

    def __init__(
        self,
        design: Design,
        names: Iterable[str],
        every_level: bool = False,
        further: Iterable[FurtherColumns] = (),
        groupings: Iterable[Factors] = (),
    ) -> None:
        coding: list[tuple[int, int]] = []
        labels: list[str] = []
        for name in names:
            position, size = design.position(name), len(design.covariate(name).levels)
            levels = range(0 if every_level and size > 2 else 1, size) if size else [-1]
            coding += [(position, level) for level in levels]
            words = design.covariate(name).levels
            labels += [f"{name}: {words[level]}" if size > 2 else name for level in levels]
        self.labels = tuple(labels)
        """Of the covariates' columns, with the level if there are three or more."""
        self._groupings = [
            (each, np.arange(1, math.prod(each.sizes))) for each in groupings if each.sizes
        ]
        self._further = list(further)
        self.width = len(coding) + sum(each.width for each in self._further)
        self.width += sum(len(codes) for _, codes in self._groupings)
        self._positions = np.array([position for position, _ in coding], dtype=np.intp)
        self._levels = np.array([level for _, level in coding])
        self._has_categories = any(level >= 0 for _, level in coding)
        self.is_continuous = np.array(
            [level < 0 and len(design.covariates[p].values) not in (1, 2) for p, level in coding],
            dtype=bool,
        )

    def of(self, baselines: Floats) -> Floats:
        """A row for each baseline. A missing value stays NaN."""
        values = baselines[:, self._positions]
        if self._has_categories:
            values = np.where((self._levels < 0) | np.isnan(values), values, values == self._levels)
        if not (self._further or self._groupings):
            return values
        further = [each.of(baselines) for each in self._further]
        groups = [each.combinations(baselines)[:, None] == codes for each, codes in self._groupings]
        return np.concatenate([values, *further, *groups], axis=1)
