"""Permuted blocks."""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from typing import Annotated, Self

from pydantic import Field

from trialconduct.core.design import Design
from trialconduct.core.errors import Problem
from trialconduct.core.factors import Factor, FactorList, Factors, factor_problems
from trialconduct.core.methods import Randomizer, RandomizerSettings
from trialconduct.core.settings import Count, OneOf
from trialconduct.core.view import View


@cache
def whole_weights(weights: tuple[float, ...]) -> tuple[int, ...]:
    """The weights as whole numbers: 1.5 and 1 become 3 and 2."""
    fractions = [Fraction(weight).limit_denominator(1000) for weight in weights]
    scale = math.lcm(*(fraction.denominator for fraction in fractions))
    return tuple(int(fraction * scale) for fraction in fractions)


class BlocksSettings(RandomizerSettings):
    """Every block holds the arms in the ratio of their weights, in random order."""

    size: Annotated[Count | Annotated[list[Count], Field(min_length=1)], OneOf()] | None = None
    """The block size, or a list to pick from at random. Left out: twice the weights' sum."""
    strata: FactorList = []
    """Covariates, the site included, whose every combination has blocks of its own."""

    def sizes(self, design: Design) -> list[int]:
        if self.size is None:
            return [2 * sum(whole_weights(design.weights))]
        return self.size if isinstance(self.size, list) else [self.size]

    def balanced_factors(self) -> list[Factor]:
        return self.strata

    def completed(self, design: Design) -> Self:
        return self if self.size else self.model_copy(update={"size": self.sizes(design)[0]})

    def problems(self, design: Design) -> Iterator[Problem]:
        yield from factor_problems(self.strata, design, "strata")
        weights = whole_weights(design.weights)
        least = sum(weights) // math.gcd(*weights)
        if self.size is None and least > 12 and weights != design.weights:
            what = f"the smallest block that holds these weights has {least} patients"
            yield Problem(("size",), what, "write the weights as whole numbers, such as 1 and 2")
        for size in self.sizes(design):
            if size % least:
                ratio = ":".join(map(str, weights))
                what = f"a block of {size} cannot hold the arms in the ratio {ratio}"
                yield Problem(("size",), what, f"use a multiple of {least}", given=("arms",))


class Blocks(Randomizer):
    """Drawing each patient from the places left in the block is the same as permuting it."""

    name = "blocks"
    settings: BlocksSettings

    def start(self) -> None:
        weights = whole_weights(self.design.weights)
        sizes = self.settings.sizes(self.design)
        self._full_blocks = [[size * each // sum(weights) for each in weights] for size in sizes]
        self._strata = Factors(self.settings.strata, self.design) if self.settings.strata else None
        self._blocks: dict[tuple[int, ...], list[int]] = {}

    def assign(self, patient: int, arms: tuple[int, ...], view: View) -> list[int]:
        stratum = self._strata.levels(view.baseline(patient)) if self._strata else ()
        places = self._blocks.get(stratum)
        if not places or not any(places):
            full = self._full_blocks
            choice = int(self.random() * len(full)) if len(full) > 1 else 0
            places = self._blocks[stratum] = full[choice].copy()
        self._places = places
        return places

    def assigned(self, patient: int, arm: int) -> None:
        self._places[arm] -= 1
