"""Walking through one trial's candidates, each of whom gets an arm or is turned away.

A randomizer's loop is: `begin`; then `next_turn`, fill in the `chances`, and `give_arm`.
"""

from typing import NamedTuple

import numpy as np

from trialconduct.core.design import CONTROL
from trialconduct.core.units import NEVER
from trialconduct.fast.platform.arms import (
    RANDOMIZATION,
    RUNNING,
    Records,
    act_on_count,
    close_enrollment,
    count,
    is_enrolling,
    keep_calendar,
    moment,
    start,
)
from trialconduct.fast.platform.candidates import Turns
from trialconduct.stats.arrays import Flags, Floats, Ints
from trialconduct.stats.kernels import inlined, kernel
from trialconduct.stats.quantiles import pick_among


class Layout(NamedTuple):
    """How a block's trials go, with each replicate's patients in their order of randomization."""

    trials: Records
    arms: Records
    who: Ints
    """Each patient's number among the candidates."""
    arm: Ints
    forced: Flags
    period: Ints
    offered_weight: Floats
    """The weights of the arms that they could have got, in all."""


class Walk(NamedTuple):
    """The trial in one `row` of a block's `layout`, with its own arms and turns."""

    layout: Layout
    row: int
    arms: Records
    turns: Turns
    is_waiting: Flags
    offered: Ints
    """First in it are the arms that the present candidate may get."""
    chances: Floats
    """Of those arms. They need not add up to 1."""


def empty_layout(trials: Records, arms: Records, candidates: int) -> Layout:
    """Room for these trials' patients."""
    kinds = np.int64, np.int64, bool, np.int64, float
    return Layout(trials, arms, *(np.zeros((len(trials), candidates), kind) for kind in kinds))


@kernel
def begin(turns: Turns, layout: Layout, row: int) -> Walk:
    """Start one replicate's trial, whose records must be as before day 0."""
    trial, arms = layout.trials[row], layout.arms[row]
    start(trial, arms)
    own = Turns(turns.ready[row], turns.batch[row], turns.eligible[row], turns.allocation[row])
    room = np.empty(len(own.ready), np.bool_), np.empty(len(arms), np.int64), np.empty(len(arms))
    return Walk(layout, row, arms, own, room[0], room[1], room[2])


@inlined
def next_turn(walk: Walk) -> bool:
    """Go on to the next candidate who can have an arm, if there is one."""
    trial, turns = walk.layout.trials[walk.row], walk.turns
    while is_enrolling(trial):
        trial.candidate += 1
        if trial.candidate == len(turns.ready) or turns.ready[trial.candidate] == NEVER:
            _run_out(walk)
            break
        if trial.candidate == trial.received:
            _receive_batch(walk)
        if walk.is_waiting[trial.candidate] and _is_open_at(walk, turns.batch[trial.candidate]):
            _offer_arms(walk)
            if trial.offers > 1:
                return True
            trial.ineligible += 1
    return False


@inlined
def give_arm(walk: Walk, offers: int) -> int:
    """Draw the present candidate's arm by the `chances`. Gives its place among those offered."""
    layout, row = walk.layout, walk.row
    trial = layout.trials[row]
    patient = trial.randomized
    place = pick_among(walk.chances, offers, walk.turns.allocation[trial.candidate])
    arm, possible, weight = walk.offered[place], 0, 0.0
    for each in range(offers):
        possible += walk.chances[each] > 0
        weight += walk.arms[walk.offered[each]].weight
    layout.who[row, patient], layout.arm[row, patient] = trial.candidate, arm
    layout.forced[row, patient], layout.period[row, patient] = possible == 1, trial.period
    layout.offered_weight[row, patient] = weight
    if count(trial, walk.arms, arm):
        act_on_count(trial, walk.arms, arm, walk.turns.batch[trial.candidate])
    return place


@inlined
def offer_weights(walk: Walk, offers: int) -> None:
    """Let each arm's chance be its weight."""
    for place in range(offers):
        walk.chances[place] = walk.arms[walk.offered[place]].weight


@inlined
def offered_set(walk: Walk, offers: int) -> int:
    """The arms on offer, as the bits of one number."""
    bits = 0
    for place in range(offers):
        bits |= 1 << walk.offered[place]
    return bits


@inlined
def _offer_arms(walk: Walk) -> None:
    """The control, and the open arms that the present candidate is eligible for."""
    trial, offers = walk.layout.trials[walk.row], 1
    for arm in range(1, len(walk.arms)):
        if walk.arms[arm].status == RUNNING and walk.turns.eligible[trial.candidate, arm]:
            walk.offered[offers] = arm
            offers += 1
    walk.offered[0], trial.offers = CONTROL, offers


@inlined
def _is_open_at(walk: Walk, tick: int) -> bool:
    """Let time pass until patients are taken at this tick. Whether some arm is open then."""
    trial, now = walk.layout.trials[walk.row], moment(tick, RANDOMIZATION)
    if trial.next_moment < now:
        keep_calendar(trial, walk.arms, now)
    return bool(trial.running)


@inlined
def _receive_batch(walk: Walk) -> None:
    """Have the next batch's candidates wait for it, unless it is plain that none can take them."""
    trial, turns, has_one_arm = walk.layout.trials[walk.row], walk.turns, len(walk.arms) == 2
    tick = turns.batch[trial.received]
    while trial.received < len(turns.batch) and turns.batch[trial.received] == tick:
        is_open = _is_open_at(walk, turns.ready[trial.received])
        is_ineligible = is_open and has_one_arm and not turns.eligible[trial.received, 1]
        walk.is_waiting[trial.received] = is_open and not is_ineligible
        trial.ineligible += is_ineligible
        trial.received += 1


@inlined
def _run_out(walk: Walk) -> None:
    """Enrollment closes once nobody more can come, and nobody waits for a batch."""
    trial = walk.layout.trials[walk.row]
    tick = trial.nobody_more
    for candidate in range(trial.received):
        if walk.is_waiting[candidate]:
            tick = max(tick, walk.turns.batch[candidate])
    _is_open_at(walk, tick)
    close_enrollment(trial, walk.arms, moment(tick, RANDOMIZATION), tick < NEVER)
