"""The analyses, fed from a laid-out trial in place of a ledger.

An estimator takes in the first `outcomes` of the uncut path, as at `tick`, leaving out those of
anyone after the first `patients`. `work` has its running sums, and last how many they hold.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from trialconduct.core.units import Ticks
from trialconduct.fast.arrays import own
from trialconduct.stats.arrays import Flags, Floats, Ints
from trialconduct.stats.kernels import compiled, inlined, kernel
from trialconduct.stats.linear import (
    Tested,
    add_rows,
    add_to_group,
    adjusted_difference,
    design_adjusted_difference,
    difference_in_means,
    interval_ends,
)
from trialconduct.stats.proportions import (
    adjusted_risks,
    has_zero_cell,
    or_score_test,
    score_test,
    two_by_two,
)
from trialconduct.stats.risk_scores import ODDS_RATIO, mantel_haenszel, stratified_score


class Data(NamedTuple):
    """What the analysis reads: of a block, or with one dimension less, of one trial."""

    randomized: Ticks
    due: Ticks
    lost: Flags
    observed: Ints
    treated: Flags
    value: Floats
    terms: Floats
    strata: Ints
    longest_first: Ints
    """For survival: the patients by their time to the event or the dropout."""
    exposed_from: Ticks
    """For a count: when each patient's record opens."""
    drawn: Floats
    """For a count: the number that decides the times of each patient's events."""


class Model(NamedTuple):
    """The settings of the analysis, in types that compiled code can take."""

    is_binary: bool
    scale: int
    """Of a binary outcome, as in `stats.risk_scores`."""
    null: float
    adjusted: int
    """How many of the terms a design-adjusted analysis adjusts for; else -1."""
    critical: Floats
    of_test: tuple[float, float]
    """A weighted log-rank test's exponents; a restricted mean's horizon and null gain; or a
    count's ticks of exposure, and 1 for the score test.
    """


Estimator = Callable[[Data, Model, Any, int, int, int], Tested]
# Value, se, lower, upper, df and score, as in an `Estimate`. No score is NaN.
Parts = tuple[float, float, float, float, float, float]
PARTS = 6


@kernel
def of_trial(block: Data, row: int) -> Data:
    """One trial's part of a block's data."""
    return Data(
        own(block.randomized, row),
        own(block.due, row),
        own(block.lost, row),
        own(block.observed, row),
        block.treated[row],
        block.value[row],
        own(block.terms, row),
        own(block.strata, row),
        own(block.longest_first, row),
        own(block.exposed_from, row),
        own(block.drawn, row),
    )


@kernel
def new_work(block: Data) -> Floats:
    """Room for an estimator's running sums, set to 0."""
    width = block.terms.shape[2] + 2
    return np.zeros(width * (width + 1) + 2)


@inlined
def clear(work: Floats) -> None:
    """Set the running sums back to 0."""
    for place in range(len(work)):
        work[place] = 0.0


@inlined
def write_parts(estimates: Floats, column: int, parts: Parts) -> None:
    """Put an estimate's parts in its column."""
    for part in range(PARTS):
        estimates[part, column] = parts[part]


@inlined
def with_interval(tested: Tested, critical: Floats) -> Parts:
    """An estimate's parts. `critical` is by degrees of freedom, with the normal value first."""
    value, se, df, score = tested
    lower, upper = interval_ends(value, se, critical[int(df) if df < math.inf else 0])
    return value, se, lower, upper, df if se < math.inf else math.inf, score


@inlined
def by_group(
    data: Data, model: Model, work: Any, outcomes: int, patients: int, tick: int
) -> Tested:
    """Two means or two risks."""
    for place in range(int(work[-1]), outcomes):
        patient = data.observed[place]
        if patient < patients:
            add_to_group(work, int(data.treated[patient]), data.value[patient])
    work[-1] = outcomes
    if model.is_binary:
        return two_by_two(work, model.scale, model.null)
    value, se, df = difference_in_means(work)
    return value, se, df, math.nan


@kernel
def _rows(data: Data, first: int, outcomes: int, patients: int) -> Floats:
    """Each patient's terms, arm and outcome."""
    width = data.terms.shape[1]
    rows, count = np.empty((outcomes - first, width + 2)), 0
    for place in range(first, outcomes):
        patient = data.observed[place]
        if patient < patients:
            for column in range(width):
                rows[count, column] = data.terms[patient, column]
            rows[count, width], rows[count, width + 1] = data.treated[patient], data.value[patient]
            count += 1
    return rows[:count]


@kernel
def by_regression(
    data: Data, model: Model, work: Any, outcomes: int, patients: int, tick: int
) -> Tested:
    """Least squares on the terms and the arm."""
    rows, width = _rows(data, int(work[-1]), outcomes, patients), data.terms.shape[1] + 2
    products, count = work[width:-2].reshape(width, width), int(work[-2])
    add_rows(work[:width], products, count, rows)
    count += len(rows)
    work[-2], work[-1] = count, outcomes
    if model.adjusted >= 0:
        value, se, df = design_adjusted_difference(products, count, model.adjusted)
    else:
        value, se, df, _ = adjusted_difference(products, count)
    return value, se, df, math.nan


@kernel
def by_risk_regression(
    data: Data, model: Model, work: Any, outcomes: int, patients: int, tick: int
) -> Tested:
    """Risks, adjusted for the terms."""
    unadjusted = by_group(data, model, work, outcomes, patients, tick)
    if has_zero_cell(work):
        return unadjusted
    fit = adjusted_risks(_rows(data, 0, outcomes, patients), model.scale == ODDS_RATIO)
    return or_score_test(fit, work, model.scale, model.null)


@kernel
def by_score_test(
    data: Data, model: Model, work: Any, outcomes: int, patients: int, tick: int
) -> Tested:
    """Two risks, with the score test."""
    value, se, df, _ = by_group(data, model, work, outcomes, patients, tick)
    return value, se, df, score_test(work, model.scale, model.null)


@kernel
def by_mantel_haenszel(
    data: Data, model: Model, work: Any, outcomes: int, patients: int, tick: int
) -> Tested:
    """Risks within strata, with the stratified score test."""
    tables = np.zeros((data.strata.max() + 1, 4))
    for patient in data.observed[:outcomes]:
        if patient < patients:
            arm = int(data.treated[patient])
            tables[data.strata[patient], arm] += 1
            tables[data.strata[patient], 2 + arm] += data.value[patient]
    value, se, df = mantel_haenszel(tables, model.scale)
    return value, se, df, stratified_score(tables, model.scale, model.null)


@cache
def analyzer(estimator: Estimator) -> Callable[[Data, Model, Ints, Ints, Ints, Ticks], Floats]:
    """Gives the parts of an estimate for each of `rows`, at its own entry of the others."""

    def analyze(block: Data, model: Model, moments: Any, work: Floats, found: Floats) -> None:
        rows, outcomes, patients, ticks = moments
        for k in range(len(rows)):
            clear(work)
            data = of_trial(block, rows[k])
            tested = estimator(data, model, work, outcomes[k], patients[k], ticks[k])
            write_parts(found, k, with_interval(tested, model.critical))

    def analyzed(block: Data, model: Model, *moments: Ints) -> Floats:
        found = np.empty((PARTS, len(moments[0])))
        compiled(analyze)(block, model, moments, new_work(block), found)
        return found

    return analyzed
