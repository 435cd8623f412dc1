"""Permuted blocks, where the arms on offer are one more stratum."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from trialconduct.core.factors import Factors
from trialconduct.fast.allocation import numbered_strata
from trialconduct.fast.arrays import in_rows
from trialconduct.fast.platform.candidates import Candidates, Turns
from trialconduct.fast.platform.walk import Layout, Walk, begin, give_arm, next_turn, offered_set
from trialconduct.plan.plan import Plan
from trialconduct.randomizers.blocks import (
    BlocksSettings,
    choose_block,
    fill_block,
    whole_scale,
    whole_weights,
)
from trialconduct.randomizers.drawn_blocks import fill_drawn_block, least_size, offset_from
from trialconduct.stats.arrays import Floats, Ints
from trialconduct.stats.kernels import compiled, inlined, kernel

_SERIES = np.dtype(
    [
        ("offered", np.int64),
        ("previous", np.int64),  # the stratum's series for another set of arms; 0 if there is none
        ("left", np.int64),  # the places left in its present block
        ("earlier", np.int64),  # the places in all its blocks so far
        ("offset", float),
    ]
)


class _Rule(NamedTuple):
    """The settings, in types that compiled code can take. No `sizes` means the default."""

    sizes: Ints
    draws_make_up: bool
    weights: Floats
    whole_weights: Ints
    scale: int


def allocator(plan: Plan, candidates: Candidates) -> Callable[[Turns, Layout, Ints], None]:
    """What lays out rows of this block."""
    settings, weights = plan.randomizer_settings, plan.design.weights
    assert isinstance(settings, BlocksSettings)
    is_drawn = settings.draws_make_up(plan.design)
    exact = () if is_drawn else weights
    sizes, whole = (np.array(e, np.int64) for e in (settings.given_sizes(), whole_weights(exact)))
    rule = _Rule(sizes, is_drawn, np.array(weights, float), whole, whole_scale(exact))
    strata = numbered_strata(Factors(settings.strata, plan.design), candidates.baselines)
    dice = np.zeros((candidates.rows, 0))
    if is_drawn or len(sizes) > 1:
        dice = in_rows(candidates.streams.uniform("randomizer"), candidates.streams)
    room = np.zeros(candidates.shape[1] + 1, _SERIES).view(np.recarray)
    return partial(compiled(_permute), rule, strata, dice, room)


@kernel
def _permute(
    rule: _Rule, strata: Ints, dice: Floats, series: Any, turns: Turns, layout: Layout, rows: Ints
) -> None:
    """Each stratum has a series of blocks for each set of arms that it is offered."""
    latest = np.zeros(strata.max() + 1, np.int64)
    places = np.empty((len(series), layout.arms.shape[1]), np.int64)
    for row in rows:
        walk, begun, thrown = begin(turns, layout, row), 0, 0
        while next_turn(walk):
            candidate, offers = layout.trials[row].candidate, layout.trials[row].offers
            stratum, offered = strata[row, candidate], offered_set(walk, offers)
            number = _series_for(series, latest[stratum], offered)
            if not number:
                number = begun = begun + 1
                series[number].offered, series[number].previous = offered, latest[stratum]
                series[number].left = series[number].earlier = 0
                latest[stratum] = number
            if not series[number].left:
                die = dice[row, thrown] if dice.shape[1] else 0.0
                _new_block(rule, walk.offered[:offers], die, series[number], places[number])
                thrown += 1
            _offer_places(walk, offers, places, number)
            places[number, give_arm(walk, offers)] -= 1
            series[number].left -= 1
        for stratum in strata[row]:
            latest[stratum] = 0


@inlined
def _series_for(series: Any, number: int, offered: int) -> int:
    while number and series[number].offered != offered:
        number = series[number].previous
    return number


@inlined
def _offer_places(walk: Walk, offers: int, places: Ints, number: int) -> None:
    for place in range(offers):
        walk.chances[place] = places[number, place]


@kernel
def _new_block(rule: _Rule, arms: Any, die: float, series: Any, places: Any) -> None:
    size = rule.sizes[choose_block(len(rule.sizes), die)] if len(rule.sizes) else 0
    if rule.draws_make_up:
        weights: Any = np.empty(len(arms))
        for place in range(len(arms)):
            weights[place] = rule.weights[arms[place]]
        if not series.earlier:
            series.offset = offset_from(max(len(rule.sizes), 1), die)
        size = size or least_size(weights, 2)
        fill_drawn_block(weights, series.earlier, size, series.offset, places)
    else:
        whole: Any = rule.whole_weights
        fill_block(whole, rule.scale, arms, size, places)
    for place in range(len(arms)):
        series.left += places[place]
    series.earlier += series.left
