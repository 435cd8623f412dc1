"""Permuted blocks."""

import math
from collections.abc import Iterator, MutableSequence, Sequence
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
from trialconduct.randomizers.drawn_blocks import DrawnBlocks, least_size, offset_from
from trialconduct.stats.kernels import inlined, kernel


def _as_fraction(weight: float) -> Fraction:
    return Fraction(weight).limit_denominator(1000)


@cache
def whole_scale(weights: tuple[float, ...]) -> int:
    """The least number that makes every weight whole: 2, for 1.5 and 1."""
    return math.lcm(*(_as_fraction(weight).denominator for weight in weights))


@cache
def whole_weights(weights: tuple[float, ...]) -> tuple[int, ...]:
    """The weights as whole numbers: 1.5 and 1 become 3 and 2."""
    return tuple(int(_as_fraction(weight) * whole_scale(weights)) for weight in weights)


@inlined
def fill_block(
    whole: Sequence[int], scale: int, arms: Sequence[int], size: int, places: MutableSequence[int]
) -> None:
    """Fill in the places that a new block has for these arms. A size of 0 is the default.

    `whole` and `scale` are the `whole_weights` and the `whole_scale` of all the trial's arms.
    """
    unit = total = 0
    for place in range(len(arms)):
        unit, total = math.gcd(unit, whole[arms[place]]), total + whole[arms[place]]
    unit = unit if size else math.gcd(unit, scale)
    times = -(-size // (total // unit)) if size else 2
    for place in range(len(arms)):
        places[place] = times * (whole[arms[place]] // unit)


def _fits_no_small_block(weights: tuple[float, ...]) -> bool:
    whole = whole_weights(weights)
    return max(whole) > 12 and whole != weights


def _smallest_block(weights: tuple[float, ...]) -> int:
    whole = whole_weights(weights)
    return sum(whole) // math.gcd(*whole)


@kernel
def choose_block(sizes: int, u: float) -> int:
    """Which of `sizes` equally likely block sizes a uniform number selects, counted from 0."""
    return int(u * sizes)


class BlocksSettings(RandomizerSettings):
    """Every block holds the arms in the ratio of their weights, in random order."""

    size: Annotated[Count | Annotated[list[Count], Field(min_length=1)], OneOf()] | None = None
    """The block size, or a list to pick from at random. Left out: twice the weights' sum.

    In a platform it is rounded up where it cannot hold the arms that a patient may get. For
    weights such as 1 and 1.732, the default is the least that gives every arm two places.
    """
    strata: FactorList = []
    """Covariates, the site included, whose every combination has blocks of its own."""

    def given_sizes(self) -> list[int]:
        """The sizes that are set, of which there may be none."""
        return self.size if isinstance(self.size, list) else [self.size] if self.size else []

    def draws_make_up(self, design: Design) -> bool:
        """Whether no block can hold the ratio exactly, so that each one's make-up is drawn."""
        if not _fits_no_small_block(design.weights):
            return False
        least = _smallest_block(design.weights)
        misfits = any(size % least for size in self.given_sizes())
        return self.size is None or (misfits and not design.arms_change)

    def drawn_sizes(self, weights: Sequence[float]) -> list[int]:
        """The sizes of blocks whose make-up is drawn, for arms of these weights."""
        return self.given_sizes() or [least_size(weights, places=2)]

    def full_blocks(self, design: Design, arms: Sequence[int]) -> list[list[int]]:
        """For each size, the places that a new block has for each of these arms."""
        whole, scale = whole_weights(design.weights), whole_scale(design.weights)
        sizes = self.given_sizes() or [0]
        blocks = [[0] * len(arms) for _ in sizes]
        for size, places in zip(sizes, blocks, strict=True):
            fill_block(whole, scale, arms, size, places)
        return blocks

    def balanced_factors(self) -> list[Factor]:
        """The strata, since blocks within them keep every margin balanced."""
        return self.strata

    def completed(self, design: Design) -> Self:
        """These settings with the default size filled in, unless the arms on offer can change."""
        if self.size or design.arms_change:
            return self
        if self.draws_make_up(design):
            return self.model_copy(update={"size": self.drawn_sizes(design.weights)[0]})
        return self.model_copy(update={"size": 2 * sum(whole_weights(design.weights))})

    def problems(self, design: Design) -> Iterator[Problem]:
        """Refuse faulty strata, and block sizes that cannot hold the arms in their ratio."""
        yield from factor_problems(self.strata, design, "strata")
        if self.draws_make_up(design):
            least = least_size(design.weights)
            if min(self.drawn_sizes(design.weights)) < least:
                what = f"a block of {min(self.given_sizes())} has no sure place for every arm"
                yield Problem(("size",), what, f"use {least} or more", given=("arms",))
            return
        least = _smallest_block(design.weights)
        for size in self.given_sizes():
            if size % least and not design.arms_change:
                ratio = ":".join(map(str, whole_weights(design.weights)))
                what = f"a block of {size} cannot hold the arms in the ratio {ratio}"
                yield Problem(("size",), what, f"use a multiple of {least}", given=("arms",))

    def notes(self, design: Design) -> Iterator[str]:
        """Warn of a size that a platform rounds up to a very large one."""
        if self.size and design.arms_change and _fits_no_small_block(design.weights):
            yield (
                "`randomizer.size` is rounded up to hold these weights exactly, which takes up to "
                f"{_smallest_block(design.weights):,} patients. For small blocks, remove it."
            )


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
        self._draws_make_up = self.settings.draws_make_up(self.design)
        self._drawn: dict[object, DrawnBlocks] = {}

    def assign(self, patient: int, arms: tuple[int, ...], view: View) -> list[int]:
        """The places left for each arm in the stratum's block, or in a new one if it is used up."""
        # The arms that the patient may get are one more stratum (Selukar et al. 2021).
        stratum = (arms, self._strata.levels(view.baseline(patient))) if self._strata else arms
        places = self._places_left.get(stratum)
        if not places or not (places[0] or any(places)):
            places = self._places_left[stratum] = self._new_block(stratum, arms)
        self._places, self._stratum, self._arms = places, stratum, arms
        return places

    def _new_block(self, stratum: object, arms: tuple[int, ...]) -> list[int]:
        if self._draws_make_up:
            return self._drawn_block(stratum, arms)
        if not (full := self._full_blocks.get(arms)):
            full = self._full_blocks[arms] = self.settings.full_blocks(self.design, arms)
        return full[choose_block(len(full), self.random()) if len(full) > 1 else 0].copy()

    def _drawn_block(self, stratum: object, arms: tuple[int, ...]) -> list[int]:
        weights = [self.design.weights[arm] for arm in arms]
        sizes, number = self.settings.drawn_sizes(weights), self.random()
        if stratum not in self._drawn:
            self._drawn[stratum] = DrawnBlocks(weights, offset_from(len(sizes), number))
        return self._drawn[stratum].next_block(sizes[choose_block(len(sizes), number)])

    def assigned(self, patient: int, arm: int) -> None:
        """Use up one of that arm's places in the block that `assign` last offered.

        A running trial's own allocations may not fit the block. It then takes in the next one.
        """
        place = self._arms.index(arm)
        if not self._places[place]:
            is_drawn, arms = self._draws_make_up, self._arms
            block = (
                self._drawn_block(self._stratum, arms) if is_drawn else self._full_blocks[arms][0]
            )
            for each, more in enumerate(block):
                self._places[each] += more
        self._places[place] -= 1
