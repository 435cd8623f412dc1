"""Handing a block of trials over to the measures, in the form that they take."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from trialconduct.core.estimate import Estimate
from trialconduct.core.rows import Columns
from trialconduct.core.units import NEVER
from trialconduct.fast.arrays import taken
from trialconduct.fast.endings import Counts, Endings
from trialconduct.fast.landmarks import target_reached
from trialconduct.fast.paths import Paths
from trialconduct.fast.stops import Stops
from trialconduct.plan.draws import draw_lock_wait
from trialconduct.plan.finished import (
    Assignments,
    Breakdown,
    Finding,
    Finished,
    FinishedArm,
    Monitoring,
    PatientFlow,
    SiteRecord,
)
from trialconduct.plan.plan import Plan
from trialconduct.stats.arrays import Flags, Floats
from trialconduct.stats.sgpv import Regions


class Played(NamedTuple):
    """A block's trials. One that needed more patients than were laid out means nothing."""

    finished: Finished
    has_enough_patients: Flags


class Verdicts(NamedTuple):
    """What the analyses and the monitor say of a block. An estimate has a row for each part."""

    at_stop: Floats
    final: Floats
    conclusions: Sequence[Columns] = ()
    other_estimates: Mapping[str, tuple[Floats, Floats]] = {}
    regions: Regions | None = None
    final_test: Estimate | None = None
    breakdown: Breakdown | None = None


def hand_over(
    plan: Plan, paths: Paths, stops: Stops, endings: Endings, counts: Counts, verdicts: Verdicts
) -> Played:
    """The facts of a block's trials, as columns."""
    is_stopped = stops.tick < NEVER
    outcomes_at_stop = np.where(is_stopped, stops.outcomes, counts.outcomes)
    monitoring = Monitoring(
        looks=stops.looks,
        look_ticks=[stops.look_ticks] if plan.monitors else [],
        stopped_by=is_stopped & stops.early,
        stopped_early=endings.stopped_early,
        enrollment_cut=endings.enrollment_cut,
        regions=verdicts.regions,
        conclusions=verdicts.conclusions,
        other_estimates=verdicts.other_estimates,
    )
    arm = FinishedArm(
        arm=1,
        effect=np.broadcast_to(paths.effect, paths.rows),
        randomized=counts.treated,
        assignments=Assignments(counts.randomized, paths.treated, paths.baselines),
        at_stop=Finding(
            np.minimum(stops.tick, endings.ended), outcomes_at_stop, Estimate(*verdicts.at_stop)
        ),
        final=Finding(endings.ended, counts.outcomes, Estimate(*verdicts.final)),
        monitoring=monitoring,
        timed_out=endings.timed_out,
        ran_out=endings.ran_out,
        was_enrolling_at_limit=endings.was_enrolling_at_limit,
        final_test=verdicts.final_test,
        target_reached=target_reached(plan.end, paths),
        breakdown=verdicts.breakdown,
    )
    finished = Finished(
        plan=plan,
        patients=_patient_flow(plan, paths, counts),
        sites=_site_record(plan, paths, endings, counts),
        arms=[arm],
        lock_wait=draw_lock_wait(plan, paths.streams),
        conclusions={},
    )
    return Played(finished, endings.has_enough_patients)


def _site_record(plan: Plan, paths: Paths, endings: Endings, counts: Counts) -> SiteRecord:
    shape = rows, sites = paths.rows, len(plan.network.names)
    if not sites:
        return SiteRecord(np.zeros(shape, bool), np.zeros(shape, np.int64))
    is_in = np.arange(paths.sites.shape[1]) < counts.randomized[:, None]
    cells = (paths.sites + sites * np.arange(rows)[:, None])[is_in]
    randomized = np.bincount(cells, minlength=rows * sites).reshape(shape)
    return SiteRecord(paths.entries.opens <= endings.closed[:, None], randomized)


def _patient_flow(plan: Plan, paths: Paths, counts: Counts) -> PatientFlow:
    in_order = paths.course.randomized
    last = np.maximum(counts.randomized - 1, 0)[:, None]
    return PatientFlow(
        arrived=counts.arrived,
        screen_failed=counts.screen_failed,
        turned_away=counts.arrived - counts.screen_failed - counts.randomized,
        randomized=counts.randomized,
        controls=counts.randomized - counts.treated,
        dropped_out=counts.dropped_out,
        forced=counts.forced,
        waited=0.0 if paths.nobody_waits else taken(paths.waited, last)[:, 0],
        last_randomized=taken(in_order, last)[:, 0],
        milestones=[
            np.where(nth <= counts.randomized, in_order.take(nth - 1, axis=1, mode="clip"), NEVER)
            for nth in plan.milestone_patients
        ],
    )
