"""The estimator for counts, in the form that `estimators` describes."""

import math
from typing import Any

import numpy as np

from trialconduct.core.units import TICKS_PER_DAY
from trialconduct.fast.arrays import count_by
from trialconduct.fast.estimators import Data, Model
from trialconduct.stats.arrays import Floats, Ints
from trialconduct.stats.kernels import kernel
from trialconduct.stats.linear import Tested
from trialconduct.stats.negative_binomial import rate_ratio
from trialconduct.stats.recurrences import event_tick


@kernel
def exposed_by(data: Data, model: Model, patients: int, tick: int) -> tuple[Ints, Floats, Floats]:
    """The patients who have some exposure entered by `tick`, with their days and events."""
    most = min(patients, count_by(data.randomized, tick))
    who, days, events = np.empty(most, np.int64), np.empty(most), np.zeros(most)
    whole, row = int(model.of_test[0]), 0
    for patient in range(most):
        exposed = min(tick, data.due[patient]) - data.exposed_from[patient]
        if exposed > 0:
            who[row], days[row] = patient, exposed / TICKS_PER_DAY
            for event in range(int(data.value[patient])):
                events[row] += event_tick(data.drawn[patient], event, whole) <= exposed
            row += 1
    return who[:row], days[:row], events[:row]


@kernel
def _fitted(data: Data, model: Model, patients: int, tick: int) -> tuple[Tested, float]:
    who, days, events = exposed_by(data, model, patients, tick)
    terms, treated = np.empty((len(who), data.terms.shape[1])), np.empty(len(who))
    for row in range(len(who)):
        treated[row] = data.treated[who[row]]
        for column in range(terms.shape[1]):
            terms[row, column] = data.terms[who[row], column]
    return rate_ratio(terms, treated, events, days, model.null, model.of_test[1] > 0)


@kernel
def by_negative_binomial(
    data: Data, model: Model, work: Any, outcomes: int, patients: int, tick: int
) -> Tested:
    """Negative binomial regression on the terms and the arm."""
    return _fitted(data, model, patients, tick)[0]


@kernel
def details_of_negative_binomial(
    data: Data, model: Model, work: Any, outcomes: int, patients: int, tick: int
) -> Tested:
    """No gain, then that regression's information."""
    return math.nan, _fitted(data, model, patients, tick)[1], math.inf, math.nan
