"""Minimization among the arms on offer, each of which keeps its lead over its own controls."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from trialconduct.core.design import CONTROL
from trialconduct.fast.allocation import flattened, numbered_strata
from trialconduct.fast.platform.candidates import Candidates, Turns
from trialconduct.fast.platform.walk import Layout, Walk, begin, give_arm, next_turn, offer_weights
from trialconduct.plan.plan import Plan
from trialconduct.randomizers.minimization import Minimization
from trialconduct.stats.arrays import Floats, Ints
from trialconduct.stats.kernels import compiled, inlined, kernel
from trialconduct.stats.minimization import chance_by_rank, imbalance_scores


class _Rule(NamedTuple):
    """The settings, in types that compiled code can take."""

    fresh: Floats
    """By arm, its first leads at all levels of all factors, end to end."""
    importance: Any
    ranks: Any
    """By the number of arms on offer, the chance of each rank."""
    squared: bool
    restarts: bool
    draws_first_of_a_kind: bool


def allocator(plan: Plan, candidates: Candidates) -> Callable[[Turns, Layout, Ints], None]:
    """What lays out rows of this block."""
    method, arms = Minimization(plan.randomizer_settings, plan.design, iter(())), len(plan.arms) + 1
    ranks = np.zeros((arms + 1, arms))
    for offers in range(2, arms + 1):
        ranks[offers, :offers] = method.weights_steps_and_ranks(tuple(range(offers)))[2]
    rule = _Rule(
        fresh=np.array([np.concatenate(method.fresh_leads(arm)) for arm in range(arms)]),
        importance=np.array(method.importance, float),
        ranks=ranks,
        squared=method.settings.imbalance == "variance",
        restarts=method.settings.new_arm == "restart",
        draws_first_of_a_kind=method.draws_first_of_a_kind,
    )
    starts = np.cumsum([0, *method.factors.sizes[:-1]])
    levels = np.column_stack(method.factors.level_columns(flattened(candidates.baselines))) + starts
    profiles = numbered_strata(method.factors, candidates.baselines)
    return partial(compiled(_minimize), rule, levels.reshape(*candidates.shape, -1), profiles)


@kernel
def _minimize(
    rule: _Rule, levels: Ints, profiles: Ints, turns: Turns, layout: Layout, rows: Ints
) -> None:
    """The counts start afresh for each trial, and with `restart` whenever an arm has opened."""
    arms, factors = layout.arms.shape[1], levels.shape[2]
    room = np.empty(arms * factors), np.empty(arms), np.empty(arms)
    leads, starts = rule.fresh.copy(), 0
    seen_since = np.zeros(profiles.max() + 1, np.int64)
    for row in rows:
        walk, trial, openings = begin(turns, layout, row), layout.trials[row], 0
        while next_turn(walk):
            offers = trial.offers
            if not openings or (rule.restarts and openings < trial.openings):
                leads, starts, openings = rule.fresh.copy(), starts + 1, trial.openings
            own, profile = levels[row, trial.candidate], profiles[row, trial.candidate]
            offer_weights(walk, offers)
            if seen_since[profile] == starts or not rule.draws_first_of_a_kind:
                _favour_balance(rule, walk, offers, leads, own, room)
            seen_since[profile] = starts
            _tally(walk, offers, leads, own, give_arm(walk, offers))


@inlined
def _favour_balance(
    rule: _Rule, walk: Walk, offers: int, leads: Floats, levels: Ints, room: Any
) -> None:
    """Turn the chances, which are the arms' weights, into those by rank."""
    own_leads, steps, scores = room[0], room[1][:offers], room[2][:offers]
    for place in range(offers):
        steps[place] = 1 / walk.chances[place]
    for factor in range(len(levels)):
        for place in range(1, offers):
            own_leads[factor * (offers - 1) + place - 1] = leads[
                walk.offered[place], levels[factor]
            ]
    imbalance_scores(own_leads, rule.importance, steps, rule.squared, scores)
    for place in range(offers):
        walk.chances[place] = chance_by_rank(scores, rule.ranks[offers], place, walk.chances[place])


@inlined
def _tally(walk: Walk, offers: int, leads: Floats, levels: Ints, chosen: int) -> None:
    """A control counts against every experimental arm that the patient could have got."""
    arm = walk.offered[chosen]
    step = (-1 if arm == CONTROL else 1) / walk.arms[arm].weight
    for place in range(1, offers):
        if arm == CONTROL or place == chosen:
            for factor in range(len(levels)):
                leads[walk.offered[place], levels[factor]] += step
