"""Breaking a block's final analyses down, by arm and by subgroup."""

import math
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np

from trialconduct.core.estimate import Estimate
from trialconduct.core.units import Ticks
from trialconduct.fast.allocation import flattened
from trialconduct.fast.analysis import BlockAnalysis, Moments
from trialconduct.fast.arrays import own
from trialconduct.fast.estimators import (
    PARTS,
    Data,
    Estimator,
    Model,
    new_work,
    of_trial,
    with_interval,
)
from trialconduct.fast.paths import ComparisonPaths
from trialconduct.plan.finished import Breakdown, InSubgroup, OnArm
from trialconduct.plan.plan import Plan
from trialconduct.stats.arrays import Flags, Floats, Ints
from trialconduct.stats.kernels import compiled, kernel


def break_down(
    plan: Plan, paths: ComparisonPaths, analysis: BlockAnalysis, at_end: Moments
) -> Breakdown:
    """`at_end` has every trial of the block, in order."""
    data, (_, outcomes, patients, ticks) = analysis.of_both_arms(at_end)
    counts, totals = compiled(_by_arm)(data.observed, data.treated, data.value, outcomes, patients)
    return Breakdown(
        on_arm=OnArm(counts[1], totals[1]),
        on_control=OnArm(counts[0], totals[0]),
        subgroups=list(_subgroups(plan, paths, analysis, (outcomes, patients, ticks))),
    )


@kernel
def _by_arm(
    observed: Ints, treated: Flags, value: Floats, outcomes: Ints, patients: Ints
) -> tuple[Ints, Floats]:
    """By arm and then trial, the number of outcomes and their sum."""
    counts, totals = np.zeros((2, len(outcomes)), np.int64), np.zeros((2, len(outcomes)))
    for row in range(len(outcomes)):
        count, on_arm, total, total_on_arm = 0, 0, 0.0, 0.0
        for patient in own(observed, row)[: outcomes[row]]:
            if patient < patients[row]:
                count, on_arm = count + 1, on_arm + treated[row, patient]
                total += value[row, patient]
                total_on_arm += value[row, patient] * treated[row, patient]
        counts[0, row], counts[1, row] = count - on_arm, on_arm
        totals[0, row], totals[1, row] = total - total_on_arm, total_on_arm
    return counts, totals


def _subgroups(
    plan: Plan, paths: ComparisonPaths, analysis: BlockAnalysis, at_end: tuple[Ints, Ints, Ticks]
) -> Iterator[InSubgroup]:
    for grouping in plan.groupings:
        places = grouping.places(flattened(paths.baselines)).reshape(paths.value.shape)
        analyze = _analyzer(analysis.estimator)
        for place in range(len(grouping.subgroups)):
            sizes, parts = analyze(analysis.data, analysis.model, places == place, *at_end)
            yield InSubgroup(sizes[0], sizes[1], Estimate(*parts))


@cache
def _analyzer(
    estimator: Estimator,
) -> Callable[[Data, Model, Flags, Ints, Ints, Ticks], tuple[Ints, Floats]]:
    """Gives each trial's patients and outcomes in one subgroup, and the parts of its estimate."""

    def analyze_subgroup(
        block: Data, model: Model, is_in: Flags, outcomes: Ints, patients: Ints, ticks: Ticks
    ) -> tuple[Ints, Floats]:
        sizes, found = np.empty((2, len(ticks)), np.int64), np.empty((PARTS, len(ticks)))
        work = new_work(block)
        for row in range(len(ticks)):
            work.fill(0)
            data = _among(of_trial(block, row), is_in[row], outcomes[row], patients[row])
            sizes[0, row], sizes[1, row] = len(data.value), len(data.observed)
            tested = math.nan, math.inf, 0.0, math.nan
            if len(data.value):
                tested = estimator(data, model, work, sizes[1, row], sizes[0, row], ticks[row])
            for part, value in enumerate(with_interval(tested, model.critical)):
                found[part, row] = value
        return sizes, found

    return compiled(analyze_subgroup)


@kernel
def _among(data: Data, is_in: Flags, outcomes: int, patients: int) -> Data:
    """A trial of only the subgroup's patients, numbered afresh, and of their outcomes so far."""
    members, number, count = np.empty(patients + 1, np.int64), np.full(len(is_in), -1), 0
    for patient in range(patients):
        members[count], number[patient] = patient, (count + 1) * is_in[patient] - 1
        count += is_in[patient]
    members = members[:count]
    terms = np.empty((count, data.terms.shape[1]))
    for column in range(terms.shape[1]):
        for place in range(count):
            terms[place, column] = data.terms[members[place], column]
    return Data(
        _picked(data.randomized, members),
        _picked(data.due, members),
        _picked(data.lost, members),
        _renumbered(data.observed[:outcomes], number),
        _picked(data.treated, members),
        _picked(data.value, members),
        terms,
        _picked(data.strata, members),
        _renumbered(data.longest_first, number),
        _picked(data.exposed_from, members),
        _picked(data.drawn, members),
    )


@kernel
def _picked(by_patient: Any, members: Ints) -> Any:
    """These patients' entries. What the analysis does not use is empty, and stays so."""
    picked = np.empty(len(members) if len(by_patient) else 0, by_patient.dtype)
    for place in range(len(picked)):
        picked[place] = by_patient[members[place]]
    return picked


@kernel
def _renumbered(patients: Ints, number: Ints) -> Ints:
    """The new numbers of these patients, in order, less those who have none."""
    kept, count = np.empty(len(patients) + 1, np.int64), 0
    for patient in patients:
        kept[count] = number[patient]
        count += number[patient] >= 0
    return kept[:count]
