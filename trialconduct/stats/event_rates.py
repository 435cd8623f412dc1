"""Learning how soon events come, from follow-up so far: an exponential and a Weibull model."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from trialconduct.stats.arrays import Flags, Floats

SHORTEST = 0.5
"""An event on the day of randomization counts as half a day later."""
_LEAST_SHAPE, _MOST_SHAPE = 0.1, 10.0
_PLANNED_SHAPE_SD = 0.5


class HazardPrior(NamedTuple):
    """What a plan expects: this median and shape, as firmly as so many events would show."""

    events: float = 0.0
    median: float = 1.0
    shape: float = 1.0

    def exposure(self, shape: float) -> float:
        """The follow-up, raised to `shape`, in which those events would have come."""
        return float(self.events * self.median**shape / math.log(2))


class HazardFit(NamedTuple):
    """Both models. The exponential's rate is Gamma(events, exposure)."""

    events: float
    exposure: float
    scale: float
    shape: float
    root: Floats
    """The Cholesky factor of the covariance of the Weibull's log scale and log shape."""

    def exponential(self, u: Floats) -> Floats:
        """A scale for each uniform number."""
        return np.asarray(self.exposure / special.gammaincinv(self.events, u), np.float64)

    def weibull(self, u: Floats) -> tuple[Floats, Floats]:
        """A scale and a shape for each row of two uniform numbers."""
        shifts = special.ndtri(u) @ self.root.T
        return self.scale * np.exp(shifts[:, 0]), self.shape * np.exp(shifts[:, 1])


def fit_hazard(days: Floats, has_event: Flags, ratios: Floats, prior: HazardPrior) -> HazardFit:
    """The control's hazard, where each patient's is `ratios` times that.

    There must be an event, or a prior.
    """
    from scipy import optimize

    days, seen = np.maximum(days, SHORTEST), int(has_event.sum())
    events, logs = seen + prior.events, np.log(days[has_event]).sum()
    logs += prior.events * math.log(prior.median)

    def exposure(shape: float) -> float:
        return float(ratios @ days**shape) + prior.exposure(shape)

    def deviance(log_scale: float, log_shape: float) -> float:
        shape = math.exp(log_shape)
        likelihood = seen * log_shape + shape * (logs - events * log_scale)
        likelihood -= exposure(shape) * math.exp(-shape * log_scale)
        distance = (log_shape - math.log(prior.shape)) / _PLANNED_SHAPE_SD if prior.events else 0
        return float(distance**2 / 2 - likelihood)

    def best_log_scale(log_shape: float) -> float:
        return math.log(exposure(math.exp(log_shape)) / events) / math.exp(log_shape)

    log_shape = optimize.minimize_scalar(
        lambda each: deviance(best_log_scale(each), each),
        bounds=(math.log(_LEAST_SHAPE), math.log(_MOST_SHAPE)),
        options={"xatol": 1e-9},
    ).x
    best, steps = np.array([best_log_scale(log_shape), log_shape]), 1e-4 * np.eye(2)
    signs = ((1, 1), (1, -1), (-1, 1), (-1, -1))
    curvature = [
        [sum(p * q * deviance(*(best + p * one + q * other)) for p, q in signs) for other in steps]
        for one in steps
    ]
    covariance = np.linalg.inv(np.array(curvature) / (4 * steps[0, 0] ** 2))
    is_a_peak = (np.linalg.eigvalsh(covariance) > 0).all()
    root = np.linalg.cholesky(covariance) if is_a_peak else np.eye(2) / math.sqrt(events)
    return HazardFit(events, exposure(1.0), math.exp(best[0]), math.exp(log_shape), root)


def time_of_event(scale: Floats, shape: Floats, survived: Floats, hazard: Floats) -> Floats:
    """When a patient who is event-free after `survived` days has run up `hazard` more."""
    with np.errstate(over="ignore"):
        days: Floats = scale * ((survived / scale) ** shape + hazard) ** (1 / shape)
    return days
