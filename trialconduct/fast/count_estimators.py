"""The estimator for counts, in the form that `estimators` describes."""

import math
from typing import Any

import numpy as np

from trialconduct.core.units import TICKS_PER_DAY
from trialconduct.fast.arrays import count_by
from trialconduct.fast.estimators import Data, Model
from trialconduct.stats.kernels import kernel
from trialconduct.stats.linear import Tested
from trialconduct.stats.negative_binomial import rate_ratio
from trialconduct.stats.recurrences import event_tick


@kernel
def _fitted(data: Data, model: Model, patients: int, tick: int) -> tuple[Tested, float]:
    """The fit to the exposure and the events that are entered by `tick`, and its information."""
    most = min(patients, count_by(data.randomized, tick))
    terms = np.empty((most, data.terms.shape[1]))
    treated, events, days = np.empty(most), np.zeros(most), np.empty(most)
    whole, by_score, row = int(model.of_test[0]), model.of_test[1] > 0, 0
    for patient in range(most):
        exposed = min(tick, data.due[patient]) - data.exposed_from[patient]
        if exposed <= 0:
            continue
        for event in range(int(data.value[patient])):
            events[row] += event_tick(data.drawn[patient], event, whole) <= exposed
        for column in range(terms.shape[1]):
            terms[row, column] = data.terms[patient, column]
        treated[row], days[row] = data.treated[patient], exposed / TICKS_PER_DAY
        row += 1
    return rate_ratio(terms[:row], treated[:row], events[:row], days[:row], model.null, by_score)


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
