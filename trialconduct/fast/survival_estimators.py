"""The estimators for a time to an event, in the form that `estimators` describes."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trialconduct.core.units import TICKS_PER_DAY
from trialconduct.fast.arrays import count_by
from trialconduct.fast.estimators import Data, Model
from trialconduct.stats.arrays import Floats, Ints
from trialconduct.stats.curve_tests import hazard_ratio_with, rmst_gain, weighted_log_rank
from trialconduct.stats.hazards import adjusted_arms, risk_table, two_arms
from trialconduct.stats.kernels import kernel
from trialconduct.stats.linear import Tested

_ABSENT, _FOLLOWED, _LOST, _FAILED = range(4)
_AFTER_THE_LAST = -1.0


@kernel
def _follow_up(
    data: Data, outcomes: int, patients: int, tick: int
) -> tuple[Ints, Floats, Floats, Floats, Ints]:
    """The patients, arms, events, days and strata, by stratum and then from the longest time down.

    Those who are still followed are in that order as randomized, so they need only merging in.
    """
    count = min(patients, count_by(data.randomized, tick))
    states = _states(data, outcomes, count, tick)
    who, times, first_ended = _two_queues(data, states, count, tick)
    strata, places = _strata_in_order(data.strata, count)
    order, treated, y, days = (
        np.empty(count, np.int64),
        np.empty(count),
        np.empty(count),
        np.empty(count),
    )
    followed, ended = 0, first_ended
    for _ in range(count):
        is_first = times[followed] > times[ended]
        if times[followed] == times[ended]:
            is_first = who[followed] < who[ended]
        taken = np.uint64(followed if is_first else ended)
        followed, ended = followed + is_first, ended + 1 - is_first
        patient = np.uint64(who[taken])
        stratum = np.uint64(data.strata[patient] if len(data.strata) else 0)
        place = np.uint64(places[stratum])
        places[stratum] += 1
        order[place], days[place] = who[taken], times[taken]
        treated[place], y[place] = data.treated[patient], states[patient] == _FAILED
    return order, treated, y, days, strata


@kernel
def _states(data: Data, outcomes: int, count: int, tick: int) -> NDArray[np.int8]:
    """Where each patient stands at this tick, if the first `count` are analyzed."""
    states = np.zeros(len(data.value), np.int8)
    for patient in range(count):
        states[patient] = _LOST if data.lost[patient] & (data.due[patient] <= tick) else _FOLLOWED
    for place in range(outcomes):
        if data.observed[place] < count:
            states[data.observed[place]] = _FAILED
    return states


@kernel
def _two_queues(
    data: Data, states: NDArray[np.int8], count: int, tick: int
) -> tuple[Ints, Floats, int]:
    """The patients still followed, and then the others, with their days and where those begin.

    Each queue runs from the longest time down, and ends in a time that is below any.
    """
    who, times, size = np.empty(count + 2, np.int64), np.empty(count + 2), 0
    for patient in range(count):  # writing always, and moving on sometimes, is quicker than an if
        who[size], times[size] = patient, tick - data.randomized[patient]
        size += states[patient] == _FOLLOWED
    for place in range(size):
        times[place] /= TICKS_PER_DAY
    times[size], first_ended = _AFTER_THE_LAST, size + 1
    size = first_ended
    for patient in data.longest_first:
        who[size], times[size] = patient, data.value[patient]
        size += states[patient] >= _LOST
    times[size] = _AFTER_THE_LAST
    return who, times, first_ended


@kernel
def _strata_in_order(stratum_of: Ints, count: int) -> tuple[Ints, Ints]:
    """The first patients' strata, sorted, and the place at which each stratum begins."""
    strata, most = np.zeros(count, np.int64), 0
    known = stratum_of[:count]
    for patient in range(len(known)):
        most = max(most, known[patient])
    starts = np.zeros(most + 2, np.int64)
    for patient in range(len(known)):
        starts[known[patient] + 1] += 1
    for stratum in range(most + 1):
        starts[stratum + 1] += starts[stratum]
        for place in range(starts[stratum], starts[stratum + 1]):
            strata[place] = stratum
    return strata, starts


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
