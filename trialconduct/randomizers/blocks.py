"""Permuted blocks."""

import math
from collections.abc import Iterable, Iterator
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
from trialconduct.stats.kernels import kernel


@cache
def whole_weights(weights: tuple[float, ...]) -> tuple[int, ...]:
    """The weights as whole numbers: 1.5 and 1 become 3 and 2."""
    fractions = [Fraction(weight).limit_denominator(1000) for weight in weights]
    scale = math.lcm(*(fraction.denominator for fraction in fractions))
    return tuple(int(fraction * scale) for fraction in fractions)


@kernel
def choose_block(sizes: int, u: float) -> int:
    """Which of `sizes` equally likely block sizes a uniform number selects, counted from 0."""
    return int(u * sizes)


class BlocksSettings(RandomizerSettings):
    """Every block holds the arms in the ratio of their weights, in random order."""

    size: Annotated[Count | Annotated[list[Count], Field(min_length=1)], OneOf()] | None = None
    """The block size, or a list to pick from at random. Left out: twice the weights' sum.

    In a platform it is rounded up where it cannot hold the arms that a patient may get.
    """
    strata: FactorList = []
    """Covariates, the site included, whose every combination has blocks of its own."""

    def full_blocks(self, design: Design, arms: Iterable[int]) -> list[list[int]]:
        """For each size, the places that a new block has for each of these arms."""
        weights = whole_weights(tuple(design.weights[arm] for arm in arms))
        if self.size is None:
            return [[2 * weight for weight in weights]]
        ratio = [weight // math.gcd(*weights) for weight in weights]
        sizes = self.size if isinstance(self.size, list) else [self.size]
        repeats = [math.ceil(size / sum(ratio)) for size in sizes]
        return [[times * part for part in ratio] for times in repeats]

    def balanced_factors(self) -> list[Factor]:
        """The strata, since blocks within them keep every margin balanced."""
        return self.strata

    def completed(self, design: Design) -> Self:
        """These settings with the default size filled in, unless the arms on offer can change."""
        if self.size or design.arms_change:
            return self
        return self.model_copy(update={"size": 2 * sum(whole_weights(design.weights))})

    def problems(self, design: Design) -> Iterator[Problem]:
        """Refuse faulty strata, and block sizes that cannot hold the arms in their ratio."""
        yield from factor_problems(self.strata, design, "strata")
        weights = whole_weights(design.weights)
        least = sum(weights) // math.gcd(*weights)
        if self.size is None and max(weights) > 12 and weights != design.weights:
            what = f"the smallest block that holds these weights has {least} patients"
            yield Problem(("size",), what, "write the weights as whole numbers, such as 1 and 2")
        for size in self.size if isinstance(self.size, list) else [self.size]:
            if size and size % least and not design.arms_change:
                ratio = ":".join(map(str, weights))
                what = f"a block of {size} cannot hold the arms in the ratio {ratio}"
                yield Problem(("size",), what, f"use a multiple of {least}", given=("arms",))


class Blocks(Randomizer):
    """Permuted blocks within each stratum.

    Drawing each patient from the places left in the block is the same as permuting it.
    """

    name = "blocks"
    settings: BlocksSettings

    def start(self) -> None:
        """Begin with no block open; a stratum opens its first when a patient comes."""
        self._strata = Factors(self.settings.strata, self.design) if self.settings.strata else None
        self._full_blocks: dict[tuple[int, ...], list[list[int]]] = {}
        self._places_left: dict[object, list[int]] = {}

    def assign(self, patient: int, arms: tuple[int, ...], view: View) -> list[int]:
        """The places left for each arm in the stratum's block, or in a new one if it is used up."""
        # The arms that the patient may get are one more stratum (Selukar et al. 2021).
        stratum = (arms, self._strata.levels(view.baseline(patient))) if self._strata else arms
        places = self._places_left.get(stratum)
        if not places or not (places[0] or any(places)):
            if not (full := self._full_blocks.get(arms)):
                full = self._full_blocks[arms] = self.settings.full_blocks(self.design, arms)
            choice = choose_block(len(full), self.random()) if len(full) > 1 else 0
            places = self._places_left[stratum] = full[choice].copy()
        self._places, self._arms = places, arms
        return places

    def assigned(self, patient: int, arm: int) -> None:
        """Use up one of that arm's places in the block that `assign` last offered.

        A running trial's own allocations may not fit the block. It then takes in the next one.
        """
        place = self._arms.index(arm)
        if not self._places[place]:
            for each, more in enumerate(self._full_blocks[self._arms][0]):
                self._places[each] += more
        self._places[place] -= 1
