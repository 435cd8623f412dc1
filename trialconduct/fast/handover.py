"""Handing a block of trials over to the measures, in the form that they take."""

from typing import NamedTuple

import numpy as np

from trialconduct.core.estimate import Estimate
from trialconduct.core.units import NEVER
from trialconduct.fast.endings import Counts, Endings
from trialconduct.fast.flow import Randomized, patient_flow, site_record
from trialconduct.fast.landmarks import target_reached
from trialconduct.fast.paths import ComparisonPaths, Paths
from trialconduct.fast.stops import Stops
from trialconduct.fast.watch import Verdicts
from trialconduct.plan.draws import draw_lock_wait
from trialconduct.plan.finished import Assignments, Finding, Finished, FinishedArm, Monitoring
from trialconduct.plan.plan import Plan
from trialconduct.stats.arrays import Flags


class Played(NamedTuple):
    """A block's trials. One that needed more patients than were laid out means nothing."""

    finished: Finished
    has_enough_patients: Flags


def finished_arm(
    plan: Plan,
    paths: ComparisonPaths,
    stops: Stops,
    endings: Endings,
    counts: Counts,
    verdicts: Verdicts,
) -> FinishedArm:
    """The facts of a block's comparisons, as columns."""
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
    return FinishedArm(
        arm=paths.arm,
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
        assessed=verdicts.assessed,
    )


def hand_over(
    plan: Plan, paths: Paths, endings: Endings, arm: FinishedArm, counts: Counts
) -> Played:
    """The facts of a block's two-arm trials, as columns."""
    randomized = Randomized(
        patients=counts.randomized,
        controls=counts.randomized - counts.treated,
        dropped_out=counts.dropped_out,
        ticks=paths.course.randomized,
        forced=paths.forced,
        waited=None if paths.nobody_waits else paths.waited,
        sites=paths.sites,
    )
    arrived, screened_out = paths.entries.arrived, paths.enrolled.screened_out
    finished = Finished(
        plan=plan,
        patients=patient_flow(plan, randomized, arrived, screened_out, endings.closed),
        sites=site_record(plan, randomized, paths.entries.opens, endings.closed),
        arms=[arm],
        lock_wait=draw_lock_wait(plan, paths.streams),
        conclusions=paths.conclude(counts.randomized),
    )
    return Played(finished, endings.has_enough_patients)
