"""Each patient's arm, and whether it was forced, in the order of randomization."""

from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np

from trialconduct.core.factors import Factors
from trialconduct.core.methods import Randomizer
from trialconduct.core.rows import Columns
from trialconduct.core.streams import BlockStreams
from trialconduct.core.units import Ticks
from trialconduct.fast.arrays import in_rows, own
from trialconduct.fast.driven import Driven
from trialconduct.fast.enrollment import Enrolled
from trialconduct.plan.plan import Plan
from trialconduct.randomizers.blocks import Blocks, BlocksSettings, choose_block
from trialconduct.randomizers.complete import Complete
from trialconduct.randomizers.drawn_blocks import offset_from, places_for, running_shares
from trialconduct.randomizers.minimization import Minimization
from trialconduct.stats.arrays import Flags, Floats, Ints
from trialconduct.stats.kernels import compiled, kernel
from trialconduct.stats.minimization import chance_by_rank, imbalance_scores
from trialconduct.stats.quantiles import pick_of_two

_ARMS = (0, 1)
Allocated = tuple[Flags, Flags]


def flattened(baselines: Floats) -> Floats:
    """A block's baselines as one table, with one replicate's patients after another's."""
    return baselines.reshape(baselines.shape[0] * baselines.shape[1], baselines.shape[2])


def numbered_strata(factors: Factors, baselines: Floats) -> Ints:
    """Each patient's combination, as a number that is less than the number of patients."""
    if not factors.sizes:
        return np.zeros(baselines.shape[:2], np.int64)
    codes = factors.combinations(flattened(baselines))
    if not 0 <= codes.min() <= codes.max() < codes.size:
        codes = np.unique(codes, return_inverse=True)[1]
    return codes.reshape(baselines.shape[:2])


def _complete(plan: Plan, baselines: Floats, u: Floats, streams: BlockStreams) -> Allocated:
    (control, other), numbers = plan.design.weights, cast(float, u)
    return np.asarray(pick_of_two(control, other, numbers)) > 0, np.zeros(u.shape, bool)


def _blocks(plan: Plan, baselines: Floats, u: Floats, streams: BlockStreams) -> Allocated:
    settings = plan.randomizer_settings
    assert isinstance(settings, BlocksSettings)
    strata: Ints = np.zeros((1, u.shape[1]), np.int64)
    if settings.strata:
        strata = numbered_strata(Factors(settings.strata, plan.design), baselines)
    count, weights = int(strata.max()) + 1, plan.design.weights
    if settings.draws_make_up(plan.design):
        sizes, (share,) = np.array(settings.drawn_sizes(weights), np.int64), running_shares(weights)
        dice = in_rows(streams.uniform("randomizer"), streams)
        return compiled(_permute_drawn)(strata, count, sizes, share, dice, u)
    full = np.array(settings.full_blocks(plan.design, _ARMS), np.int64)
    dice = in_rows(streams.uniform("randomizer"), streams) if len(full) > 1 else u
    return compiled(_permute)(strata, count, full, dice, u)


@kernel
def _permute(strata: Ints, count: int, full: Ints, dice: Floats, u: Floats) -> Allocated:
    treated, forced = np.empty(u.shape, np.bool_), np.empty(u.shape, np.bool_)
    places = np.zeros((count, 2), np.int64)
    for row in range(len(u)):
        stratum_of, thrown = own(strata, row), 0
        for patient in range(u.shape[1]):
            stratum = stratum_of[patient]
            control, other = places[stratum, 0], places[stratum, 1]
            if control + other == 0:
                block = choose_block(len(full), dice[row, thrown])
                control, other, thrown = full[block, 0], full[block, 1], thrown + 1
            arm = int(pick_of_two(control, other, u[row, patient]))
            treated[row, patient], forced[row, patient] = arm, control * other == 0
            places[stratum, 0], places[stratum, 1] = control - (1 - arm), other - arm
        for stratum in stratum_of:
            places[stratum, 0] = places[stratum, 1] = 0
    return treated, forced


@kernel
def _permute_drawn(
    strata: Ints, count: int, sizes: Ints, control_share: float, dice: Floats, u: Floats
) -> Allocated:
    treated, forced = np.empty(u.shape, np.bool_), np.empty(u.shape, np.bool_)
    places, earlier = np.zeros((count, 2), np.int64), np.zeros(count, np.int64)
    offsets = np.zeros(count)
    for row in range(len(u)):
        stratum_of, thrown = own(strata, row), 0
        for patient in range(u.shape[1]):
            stratum = stratum_of[patient]
            control, other = places[stratum, 0], places[stratum, 1]
            if control + other == 0:
                number, thrown = dice[row, thrown], thrown + 1
                if earlier[stratum] == 0:
                    offsets[stratum] = offset_from(len(sizes), number)
                size = sizes[choose_block(len(sizes), number)]
                control = places_for(control_share, earlier[stratum], size, offsets[stratum])
                other, earlier[stratum] = size - control, earlier[stratum] + size
            arm = int(pick_of_two(control, other, u[row, patient]))
            treated[row, patient], forced[row, patient] = arm, control * other == 0
            places[stratum, 0], places[stratum, 1] = control - (1 - arm), other - arm
        for stratum in stratum_of:
            places[stratum, 0] = places[stratum, 1] = earlier[stratum] = 0
    return treated, forced


def _minimization(plan: Plan, baselines: Floats, u: Floats, streams: BlockStreams) -> Allocated:
    method = Minimization(plan.randomizer_settings, plan.design, iter(()))
    fresh = method.fresh_leads(1)
    starts = np.cumsum([0, *map(len, fresh)])
    levels = np.array(method.factors.level_columns(flattened(baselines))).reshape(-1, *u.shape)
    weights, steps, ranks = np.array(method.weights_steps_and_ranks(_ARMS), float)
    importance, squared = (
        np.array(method.importance, float),
        method.settings.imbalance == "variance",
    )
    return compiled(_minimize)(
        levels, starts, np.concatenate(fresh), importance, weights, steps, ranks, squared, u
    )


@kernel
def _minimize(
    levels: Ints,
    starts: Ints,
    fresh: Floats,
    importance: Any,
    weights: Any,
    steps: Any,
    ranks: Any,
    squared: bool,
    u: Floats,
) -> Allocated:
    """The leads at all levels of all factors lie end to end, each factor's from its start."""
    treated, forced = np.empty(u.shape, np.bool_), np.empty(u.shape, np.bool_)
    own_leads: Any = np.empty(len(levels))
    scores: Any = np.empty(2)
    for row in range(len(u)):
        leads = fresh.copy()
        for patient in range(u.shape[1]):
            for factor in range(len(levels)):
                own_leads[factor] = leads[starts[factor] + levels[factor, row, patient]]
            # As a tuple, the number of arms is known to the compiler.
            imbalance_scores(own_leads, importance, (steps[0], steps[1]), squared, scores)
            both = scores[0], scores[1]
            control = chance_by_rank(both, ranks, 0, weights[0])
            other = chance_by_rank(both, ranks, 1, weights[1])
            arm = int(pick_of_two(control, other, u[row, patient]))
            treated[row, patient], forced[row, patient] = arm, control * other == 0
            for factor in range(len(levels)):
                leads[starts[factor] + levels[factor, row, patient]] += (2 * arm - 1) * steps[arm]
    return treated, forced


ALLOCATORS: dict[type[Randomizer], Callable[[Plan, Floats, Floats, BlockStreams], Allocated]] = {
    Complete: _complete,
    Blocks: _blocks,
    Minimization: _minimization,
}


class Allocation(NamedTuple):
    """A block's arms, with a row for each replicate."""

    treated: Flags
    forced: Flags
    conclude: Callable[[Ints], Columns]
    """Gives the randomizers' own measures, of trials that ended with so many patients."""


def allocate(
    plan: Plan,
    enrolled: Enrolled,
    horizon: Ticks,
    baselines: Floats,
    u: Floats,
    streams: BlockStreams,
) -> Allocation:
    """Give arms by the randomizer's kernel or, if it has none, by its own code.

    Before a replicate's `horizon`, nobody arrives who is not laid out.
    """
    if allocator := ALLOCATORS.get(plan.randomizer):
        return Allocation(*allocator(plan, baselines, u, streams), conclude=lambda _: {})
    driven = Driven(plan, enrolled, horizon, baselines, u, streams)
    return Allocation(driven.treated, driven.forced, driven.conclude)
