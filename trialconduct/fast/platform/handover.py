"""Handing a block of platform trials over to the measures."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from trialconduct.core.design import CONTROL
from trialconduct.core.units import Ticks
from trialconduct.fast.arrays import taken
from trialconduct.fast.comparison import Comparison
from trialconduct.fast.flow import Randomized, patient_flow, site_record
from trialconduct.fast.handover import Played
from trialconduct.fast.platform.arms import RANDOMIZATION, moment, tick_of
from trialconduct.fast.platform.candidates import Candidates
from trialconduct.fast.platform.paths import ArmPaths, Members
from trialconduct.fast.platform.walk import Layout
from trialconduct.plan.draws import draw_lock_wait
from trialconduct.plan.finished import Finished, FinishedArm, InPlatform
from trialconduct.plan.plan import Plan


def hand_over(
    plan: Plan,
    candidates: Candidates,
    layout: Layout,
    paths: Sequence[ArmPaths],
    comparisons: Sequence[Comparison],
) -> Played:
    """The facts of a block's trials, as columns."""
    arms = [_finished_arm(plan, layout, *each) for each in zip(paths, comparisons, strict=True)]
    randomized = _randomized(candidates, layout, reduce(np.maximum, (a.final.tick for a in arms)))
    entries, closed = candidates.entries, tick_of(layout.trials.closed)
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
    has_enough = [closed < entries.horizon, *(c.endings.has_enough_patients for c in comparisons)]
    return Played(finished, np.all(has_enough, axis=0))


def _finished_arm(
    plan: Plan, layout: Layout, paths: ArmPaths, comparison: Comparison
) -> FinishedArm:
    record = layout.arms[:, paths.arm]
    with_borrowed = paths if plan.controls == "concurrent" else paths.with_members(Members.ALL)
    in_platform = InPlatform(
        opened=record.opened,
        closed=tick_of(record.closed),
        randomized_before=record.first,
        places=paths.places,
        borrowed_controls=with_borrowed.counts - paths.counts,
    )
    return comparison.finish()[0]._replace(in_platform=in_platform)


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
        count=count,
        controls=layout.arms.patients[:, CONTROL],
        dropped_out=np.count_nonzero(has_dropped_out & (places < count[:, None]), axis=1),
        ticks=ticks,
        forced=layout.forced,
        waited=(ticks - taken(candidates.arrived, who)).cumsum(1, float),
        sites=taken(candidates.sites, who),
    )
