"""Handing a block of platform trials over to the measures."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from trialconduct.core.design import CONTROL
from trialconduct.core.units import Ticks
from trialconduct.fast.arrays import taken
from trialconduct.fast.comparison import Comparisons
from trialconduct.fast.flow import Randomized, patient_flow, site_record
from trialconduct.fast.handover import Played
from trialconduct.fast.platform.arms import RANDOMIZATION, moment, tick_of
from trialconduct.fast.platform.candidates import Candidates
from trialconduct.fast.platform.family import with_verdicts
from trialconduct.fast.platform.paths import ArmPaths, Members
from trialconduct.fast.platform.walk import Layout
from trialconduct.plan.draws import draw_lock_wait
from trialconduct.plan.finished import Finished, InPlatform
from trialconduct.plan.plan import Plan


def hand_over(
    plan: Plan,
    candidates: Candidates,
    layout: Layout,
    paths: Sequence[ArmPaths],
    comparisons: Sequence[Comparisons],
) -> Played:
    """The facts of a block's trials, as columns."""
    entries, closed = candidates.entries, tick_of(layout.trials.closed)
    has_enough = [closed < entries.horizon, *(c.endings.has_enough_patients for c in comparisons)]
    has_enough_patients = np.all(has_enough, axis=0)
    with_controls = [each.with_members(Members.ALL) if plan.borrows else each for each in paths]
    arms = [
        comparison.finish()[0]._replace(in_platform=_in_platform(layout, own, wider))
        for comparison, own, wider in zip(comparisons, paths, with_controls, strict=True)
    ]
    if family := plan.multiplicity:
        arms = with_verdicts(plan, family, arms, comparisons, with_controls, has_enough_patients)
    randomized = _randomized(candidates, layout, reduce(np.maximum, (a.final.tick for a in arms)))
    # An arm's closing date comes before the arrivals of its instant.
    until = closed - (layout.trials.closed < moment(closed, RANDOMIZATION))
    flow = patient_flow(plan, randomized, entries.arrived, candidates.screened_out, until)
    finished = Finished(
        plan=plan,
        patients=flow._replace(ineligible=layout.trials.ineligible),
        sites=site_record(plan, randomized, entries.opens, closed),
        arms=arms,
        lock_wait=draw_lock_wait(plan, candidates.streams),
        conclusions={},
        offered_weights=layout.offered_weight,
    )
    return Played(finished, has_enough_patients)


def _in_platform(layout: Layout, own: ArmPaths, with_borrowed: ArmPaths) -> InPlatform:
    record = layout.arms[:, own.arm]
    return InPlatform(
        opened=record.opened,
        closed=tick_of(record.closed),
        randomized_before=record.first,
        places=own.places,
        borrowed_controls=with_borrowed.counts - own.counts,
    )


def _randomized(candidates: Candidates, layout: Layout, ended: Ticks) -> Randomized:
    count = np.ascontiguousarray(layout.trials.randomized)
    who = layout.who[:, : max(count.max(), 1)]
    rows, places = np.ogrid[: who.shape[0], : who.shape[1]]
    own, fates = (layout.arm[:, : who.shape[1]], rows, who), candidates.fates
    has_dropped_out = np.zeros(who.shape, bool)
    if fates.lost.any():
        has_dropped_out = fates.lost[own] & (fates.due[own] <= ended[:, None])
    ticks = taken(candidates.turns.batch, who)
    return Randomized(
        patients=count,
        controls=layout.arms.patients[:, CONTROL],
        dropped_out=np.count_nonzero(has_dropped_out & (places < count[:, None]), axis=1),
        ticks=ticks,
        forced=layout.forced,
        waited=(ticks - taken(candidates.arrived, who)).cumsum(1, float),
        sites=taken(candidates.sites, who),
    )
