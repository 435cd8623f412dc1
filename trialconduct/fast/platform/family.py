"""The verdicts on arms that share alpha, where no share changes while the trial runs."""

from collections.abc import Sequence
from functools import reduce
from typing import cast

import numpy as np

from trialconduct.core.units import Ticks
from trialconduct.fast.comparison import AnalyzedComparisons, Comparisons
from trialconduct.fast.platform.paths import ArmPaths
from trialconduct.plan.ending import stop_takes_effect
from trialconduct.plan.finished import FinishedArm, Verdict
from trialconduct.plan.multiplicity import Multiplicity, correlations_from, dunnett_for
from trialconduct.plan.plan import Plan
from trialconduct.plan.verdicts import verdicts_on
from trialconduct.stats.arrays import Flags, Floats
from trialconduct.stats.graphs import Graph


def with_verdicts(
    plan: Plan,
    family: Multiplicity,
    arms: Sequence[FinishedArm],
    comparisons: Sequence[Comparisons],
    paths: Sequence[ArmPaths],
    has_enough_patients: Flags,
) -> list[FinishedArm]:
    """The arms, each with its verdict. `paths` are with every control that is in its analysis."""
    order = [each.arm - 1 for each in family.hypotheses]
    tests = [cast(AnalyzedComparisons, comparisons[place]).hypotheses() for place in order]
    found = np.zeros((len(arms), 3, len(has_enough_patients)), bool)
    graphs = _graphs(plan, family, arms, paths)
    for row in np.flatnonzero(has_enough_patients).tolist():
        verdicts = verdicts_on(family, graphs[row], [each[row] for each in tests])
        found[order, :, row] = [each[:3] for each in verdicts]
    ended = reduce(np.maximum, (arm.final.tick for arm in arms))
    return [
        arm._replace(verdict=Verdict(*own), was_given_up=_was_given_up(plan, arm, ended))
        for arm, own in zip(arms, found, strict=True)
    ]


def _graphs(
    plan: Plan, family: Multiplicity, arms: Sequence[FinishedArm], paths: Sequence[ArmPaths]
) -> list[Graph]:
    """Each trial's. Dunnett's shares may go by the controls that its arms had in common."""
    if not family.goes_by_each_trial:
        return [family.graph] * paths[0].rows
    shares = (dunnett_for(plan.design, each, 1) for each in _correlations(arms, paths))
    return [family.graph._replace(shares=(share,) * len(arms)) for share in shares]


def _correlations(arms: Sequence[FinishedArm], paths: Sequence[ArmPaths]) -> list[Floats]:
    is_used = np.zeros((paths[0].rows, len(arms), max(each.places.max() for each in paths) + 1))
    for place, (arm, own) in enumerate(zip(arms, paths, strict=True)):
        is_in = (own.course.due <= arm.final.tick[:, None]) & ~own.course.lost
        rows, patients = np.nonzero(is_in & ~own.treated)
        is_used[rows, place, own.places[rows, patients]] = 1
    on_arm = np.column_stack([arm.randomized for arm in arms])
    compared = np.column_stack([each.counts for each in paths])
    return list(map(correlations_from, is_used @ is_used.swapaxes(1, 2), on_arm, compared))


def _was_given_up(plan: Plan, arm: FinishedArm, trial_ended: Ticks) -> Flags:
    """Whether an early stop that was no success took effect before the trial ended."""
    given_up = np.zeros(len(trial_ended), bool)
    for monitor, concluded in zip(plan.monitors, arm.monitoring.conclusions, strict=True):
        call = arm.monitoring.stopped_by, arm.at_stop.outcomes, arm.at_stop.tick
        is_early, effective = stop_takes_effect(plan.end, monitor.decision_ticks, *call)
        is_success = concluded.get("stopped_for_efficacy", 0) == 1
        given_up = is_early & (effective <= trial_ended) & np.logical_not(is_success)
    return given_up
