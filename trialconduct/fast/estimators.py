"""The analyses, fed from a laid-out trial in place of a ledger.

An estimator takes in the first `outcomes` of the uncut path, as at `tick`, leaving out those of
anyone after the first `patients`. `work` has its running sums, and last how many they hold.
"""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from trialconduct.analyses.binary import AdjustedBinary
from trialconduct.analyses.linear import Regression
from trialconduct.core.units import TICKS_PER_DAY, Ticks
from trialconduct.fast.allocation import flattened
from trialconduct.fast.arrays import count_by, own
from trialconduct.fast.paths import Paths
from trialconduct.plan.plan import Plan
from trialconduct.stats.arrays import Flags, Floats, Ints
from trialconduct.stats.hazards import adjusted_arms, two_arms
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
from trialconduct.stats.proportions import adjusted_risks, has_zero_cell, or_score_test, two_by_two
from trialconduct.stats.quantiles import critical_values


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


class Model(NamedTuple):
    """The settings of the analysis, in types that compiled code can take."""

    is_binary: bool
    by_odds: bool
    adjusted: int
    """How many of the terms a design-adjusted analysis adjusts for; else -1."""
    critical: Floats


Estimator = Callable[[Data, Model, Any, int, int, int], Tested]
# Value, se, lower, upper, df and score, as in an `Estimate`. No score is NaN.
Parts = tuple[float, float, float, float, float, float]
PARTS = 6


def prepare(plan: Plan, paths: Paths) -> tuple[Estimator, Data, Model]:
    """The compiled form of the plan's analysis, with what it reads of these paths."""
    analysis, course, shape = plan.analysis, paths.course, paths.value.shape
    assert isinstance(analysis, partial)
    given, baselines = analysis.keywords, paths.baselines
    terms, width = np.empty((1, shape[1], 0)), given["terms"].width if "terms" in given else 0
    if width:
        columns = given["terms"].columns.of(flattened(baselines))
        terms = np.ascontiguousarray(columns, float).reshape(*shape, width)
    strata = longest_first = np.zeros((1, 0), np.int64)
    estimator: Estimator = _by_group
    if plan.design.outcome == "survival":
        estimator = _adjusted_survival if width else _survival
        # Where a fit can run off to infinity, even the order of ties must be the event engine's.
        longest_first = np.argsort(-paths.value, kind="stable" if width else None)
        if given["strata"].sizes:
            strata = given["strata"].combinations(flattened(baselines)).reshape(shape)
    elif "terms" in given:
        estimator = _adjusted_binary if analysis.func is AdjustedBinary else _regression
        assert analysis.func is AdjustedBinary or issubclass(analysis.func, Regression)  # type: ignore[arg-type]
    data = Data(*course[:4], paths.treated, paths.value, terms, strata, longest_first)
    most_df = shape[1] if plan.design.outcome == "continuous" else 0
    critical = critical_values(plan.design.level, most_df)
    is_binary = plan.design.outcome == "binary"
    return (
        estimator,
        data,
        Model(is_binary, plan.design.is_ratio, given.get("adjusted", -1), critical),
    )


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
    )


@kernel
def new_work(block: Data) -> Floats:
    """Room for an estimator's running sums, set to 0."""
    width = block.terms.shape[2] + 2
    return np.zeros(width * (width + 1) + 2)


@inlined
def with_interval(tested: Tested, critical: Floats) -> Parts:
    """An estimate's parts. `critical` is by degrees of freedom, with the normal value first."""
    value, se, df, score = tested
    lower, upper = interval_ends(value, se, critical[int(df) if df < math.inf else 0])
    return value, se, lower, upper, df if se < math.inf else math.inf, score


@inlined
def _by_group(
    data: Data, model: Model, work: Any, outcomes: int, patients: int, tick: int
) -> Tested:
    for place in range(int(work[-1]), outcomes):
        patient = data.observed[place]
        if patient < patients:
            add_to_group(work, int(data.treated[patient]), data.value[patient])
    work[-1] = outcomes
    if model.is_binary:
        return two_by_two(work, model.by_odds)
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
def _regression(
    data: Data, model: Model, work: Any, outcomes: int, patients: int, tick: int
) -> Tested:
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
def _adjusted_binary(
    data: Data, model: Model, work: Any, outcomes: int, patients: int, tick: int
) -> Tested:
    unadjusted = _by_group(data, model, work, outcomes, patients, tick)
    if has_zero_cell(work):
        return unadjusted
    return or_score_test(adjusted_risks(_rows(data, 0, outcomes, patients), model.by_odds), work)


@kernel
def _follow_up(
    data: Data, outcomes: int, patients: int, tick: int
) -> tuple[Ints, Floats, Floats, Floats, Ints]:
    """The patients, arms, events, days and strata, by stratum and then from the longest time down.

    Those who are still followed are in that order as randomized, so they need only merging in.
    """
    count = min(patients, count_by(data.randomized, tick))
    failed, is_over = np.zeros(len(data.value)), np.zeros(len(data.value), np.bool_)
    for place in range(outcomes):
        failed[data.observed[place]] = 1
    followed, going = np.empty(count + 1, np.int64), 0
    for patient in range(count):
        is_over[patient] = (failed[patient] > 0) | (
            data.lost[patient] & (data.due[patient] <= tick)
        )
        followed[going] = patient
        going += not is_over[patient]
    ended, over = np.empty(count + 1, np.int64), 0
    for patient in data.longest_first:
        ended[over] = patient
        over += is_over[patient]
    order, days = np.empty(count, np.int64), np.empty(count)
    a = b = 0
    for place in range(count):
        so_far = (tick - data.randomized[followed[a]]) / TICKS_PER_DAY if a < going else -1.0
        until = data.value[ended[b]] if b < over else -1.0
        is_first = so_far > until or (so_far == until and followed[a] < ended[b])
        order[place], days[place] = (followed[a], so_far) if is_first else (ended[b], until)
        a, b = a + is_first, b + (not is_first)
    strata = np.zeros(count, np.int64)
    if len(data.strata):
        order, days, strata = _by_stratum(order, days, data.strata)
    treated, y = np.empty(count), np.empty(count)
    for place in range(count):
        treated[place], y[place] = data.treated[order[place]], failed[order[place]]
    return order, treated, y, days, strata


@kernel
def _by_stratum(order: Ints, days: Floats, stratum_of: Ints) -> tuple[Ints, Floats, Ints]:
    most = 0
    for patient in order:
        most = max(most, stratum_of[patient])
    starts = np.zeros(most + 2, np.int64)
    for patient in order:
        starts[stratum_of[patient] + 1] += 1
    for stratum in range(most):
        starts[stratum + 1] += starts[stratum]
    patients, times, strata = np.empty_like(order), np.empty_like(days), np.empty_like(order)
    for place in range(len(order)):
        stratum = stratum_of[order[place]]
        to = starts[stratum]
        patients[to], times[to], strata[to] = order[place], days[place], stratum
        starts[stratum] += 1
    return patients, times, strata


@kernel
def _has_events(data: Data, outcomes: int, patients: int) -> bool:
    for place in range(outcomes):  # noqa: SIM110 (numba has no generators here)
        if data.observed[place] < patients:
            return True
    return False


@kernel
def _survival(
    data: Data, model: Model, work: Any, outcomes: int, patients: int, tick: int
) -> Tested:
    if not _has_events(data, outcomes, patients):
        return math.nan, math.inf, 0.0, math.nan
    _, treated, y, days, strata = _follow_up(data, outcomes, patients, tick)
    return two_arms(treated, y, days, strata)


@kernel
def _adjusted_survival(
    data: Data, model: Model, work: Any, outcomes: int, patients: int, tick: int
) -> Tested:
    if not _has_events(data, outcomes, patients):
        return math.nan, math.inf, 0.0, math.nan
    order, treated, y, days, strata = _follow_up(data, outcomes, patients, tick)
    terms = np.empty((len(order), data.terms.shape[1]))
    for place in range(len(order)):
        for column in range(terms.shape[1]):
            terms[place, column] = data.terms[order[place], column]
    return adjusted_arms(terms, treated, y, days, strata)


@cache
def analyzer(estimator: Estimator) -> Callable[[Data, Model, Ints, Ints, Ints, Ticks], Floats]:
    """Gives the parts of an estimate for each of `rows`, at its own entry of the others."""

    def analyze(
        block: Data, model: Model, rows: Ints, outcomes: Ints, patients: Ints, ticks: Ticks
    ) -> Floats:
        found, work = np.empty((PARTS, len(rows))), new_work(block)
        for k in range(len(rows)):
            work.fill(0)
            data = of_trial(block, rows[k])
            tested = estimator(data, model, work, outcomes[k], patients[k], ticks[k])
            for part, value in enumerate(with_interval(tested, model.critical)):
                found[part, k] = value
        return found

    return compiled(analyze)
