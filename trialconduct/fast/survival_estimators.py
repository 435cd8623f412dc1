"""The estimators for a time to an event, in the form that `estimators` describes."""

import math
from typing import Any

import numpy as np

from trialconduct.core.units import TICKS_PER_DAY
from trialconduct.fast.arrays import count_by
from trialconduct.fast.estimators import Data, Model
from trialconduct.stats.arrays import Floats, Ints
from trialconduct.stats.curve_tests import hazard_ratio_with, rmst_gain, weighted_log_rank
from trialconduct.stats.hazards import adjusted_arms, risk_table, two_arms
from trialconduct.stats.kernels import kernel
from trialconduct.stats.linear import Tested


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
def by_log_rank(
    data: Data, model: Model, work: Any, outcomes: int, patients: int, tick: int
) -> Tested:
    """Cox regression on the arm alone, with the log-rank test."""
    if not _has_events(data, outcomes, patients):
        return math.nan, math.inf, 0.0, math.nan
    _, treated, y, days, strata = _follow_up(data, outcomes, patients, tick)
    return two_arms(treated, y, days, strata, model.null)


@kernel
def by_cox_regression(
    data: Data, model: Model, work: Any, outcomes: int, patients: int, tick: int
) -> Tested:
    """Cox regression on the terms and the arm."""
    if not _has_events(data, outcomes, patients):
        return math.nan, math.inf, 0.0, math.nan
    order, treated, y, days, strata = _follow_up(data, outcomes, patients, tick)
    terms = np.empty((len(order), data.terms.shape[1]))
    for place in range(len(order)):
        for column in range(terms.shape[1]):
            terms[place, column] = data.terms[order[place], column]
    return adjusted_arms(terms, treated, y, days, strata, model.null)


@kernel
def _weighted(
    data: Data, model: Model, outcomes: int, patients: int, tick: int
) -> tuple[Floats, float, float]:
    _, treated, y, days, strata = _follow_up(data, outcomes, patients, tick)
    table, (rho, gamma) = risk_table(treated, y, days, strata), model.of_test
    excess, variance = weighted_log_rank(table, rho, gamma, model.null)
    return table, excess, variance


@kernel
def by_weighted_log_rank(
    data: Data, model: Model, work: Any, outcomes: int, patients: int, tick: int
) -> Tested:
    """Cox regression on the arm alone, with the weighted log-rank test."""
    table, excess, variance = _weighted(data, model, outcomes, patients, tick)
    return hazard_ratio_with(table, excess, variance)


@kernel
def details_of_weighted_log_rank(
    data: Data, model: Model, work: Any, outcomes: int, patients: int, tick: int
) -> Tested:
    """No gain, then that test's information."""
    return math.nan, _weighted(data, model, outcomes, patients, tick)[2], math.inf, math.nan


@kernel
def _restricted_means(
    data: Data, model: Model, outcomes: int, patients: int, tick: int
) -> tuple[Floats, float, float]:
    _, treated, y, days, strata = _follow_up(data, outcomes, patients, tick)
    table = risk_table(treated, y, days, strata)
    gain, variance = rmst_gain(table, treated, days, model.of_test[0])
    return table, gain if len(table) else math.nan, variance


@kernel
def by_rmst(data: Data, model: Model, work: Any, outcomes: int, patients: int, tick: int) -> Tested:
    """Cox regression on the arm alone, with the test of restricted means."""
    table, gain, variance = _restricted_means(data, model, outcomes, patients, tick)
    return hazard_ratio_with(table, model.of_test[1] - gain, variance)


@kernel
def details_of_rmst(
    data: Data, model: Model, work: Any, outcomes: int, patients: int, tick: int
) -> Tested:
    """The gain in restricted mean, then its information."""
    _, gain, variance = _restricted_means(data, model, outcomes, patients, tick)
    return gain, 1 / variance if variance else 0.0, math.inf, math.nan
