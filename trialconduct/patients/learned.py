"""Outcomes in a trial that is under way: those that are in, and a model learned from them.

What is drawn for a patient is a row, which begins with their number.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from trialconduct.core.streams import Streams
from trialconduct.patients.outcome import OutcomeModel
from trialconduct.patients.population import Patients
from trialconduct.patients.survival import SurvivalModel
from trialconduct.stats.arrays import Flags, Floats, Ints
from trialconduct.stats.event_rates import HazardFit, time_of_event


def of_patients(known: Any, numbers: Any, later: Any) -> Any:
    """For patients by their numbers: what is `known` of those so far, and `later` for the rest."""
    return np.append(known, later).take(np.asarray(numbers, np.intp), mode="clip")


def _of_futures(streams: Streams, purpose: str, size: int) -> Floats:
    """Uniform numbers that hold for a whole future, with a row for each."""
    return np.atleast_2d(streams.first(purpose, size))


def _for_each_patient(of_futures: Floats, streams: Streams) -> Floats:
    return np.repeat(of_futures, streams.size // len(of_futures))


class FollowUpSoFar(NamedTuple):
    """By patient, at the cut."""

    days: Floats
    """From randomization to the event, to leaving, or to the last contact."""
    has_event: Flags
    has_left: Flags

    def in_order(self, order: Ints) -> "FollowUpSoFar":
        """The same, with the patients in this order."""
        return FollowUpSoFar(self.days[order], self.has_event[order], self.has_left[order])


class LearnedSurvival(SurvivalModel):
    """Each future draws a hazard and a dropout rate, and everyone goes on from where they stand."""

    def __init__(
        self,
        so_far: FollowUpSoFar,
        fit: HazardFit,
        weibull_share: float,
        dropouts: tuple[float, float],
        longest: float,
        is_known: bool,
    ) -> None:
        """The dropout rate is gamma, with the count and exposure in `dropouts`."""
        self.so_far, self.fit, self.dropouts = so_far, fit, dropouts
        self._weibull_share, self.longest, self._is_known = weibull_share, longest, is_known

    def draw(self, streams: Streams, chunk: int, patients: Patients) -> Floats:
        """Each patient's number, their standard exponential one, and their future's Weibull."""
        fit, u = self.fit, _of_futures(streams, "hazard", 4)
        exponential, (scale, shape) = fit.exponential(u[:, 1]), fit.weibull(u[:, 2:])
        if self._is_known:
            exponential[:], scale[:], shape[:] = fit.exposure / fit.events, fit.scale, fit.shape
        is_weibull = u[:, 0] < self._weibull_share
        scale, shape = np.where(is_weibull, scale, exponential), np.where(is_weibull, shape, 1.0)
        hazard = -np.log1p(-streams.uniform("outcome", chunk))
        own = (_for_each_patient(each, streams) for each in (scale, shape))
        return np.column_stack([streams.indices(chunk), hazard, *own])

    def value(self, drawn: Floats, predictor: Floats, effect: float | Floats) -> Floats:
        """The days from randomization to the event; infinite for one who has left without."""
        number, hazard, scale, shape = np.moveaxis(drawn, -1, 0)
        survived = of_patients(self.so_far.days, number, 0.0)
        days = time_of_event(scale, shape, survived, hazard * np.exp(-effect))
        days = np.where(of_patients(self.so_far.has_left, number, False), np.inf, days)
        return np.where(of_patients(self.so_far.has_event, number, False), survived, days)

    def censoring(self, streams: Streams, chunk: int, patients: Patients) -> Floats:
        """The days from randomization until each patient leaves, or their follow-up is over."""
        (count, exposure), number = self.dropouts, streams.indices(chunk)
        wait = np.full(streams.size, np.inf)
        if count:
            rate = special.gammaincinv(count, _of_futures(streams, "dropout rate", 1)[:, 0])
            rate = np.full_like(rate, count) if self._is_known else np.maximum(rate, 1e-100)
            wait = -np.log1p(-streams.uniform("dropout", chunk))
            wait /= _for_each_patient(np.asarray(rate / exposure, float), streams)
        wait[of_patients(self.so_far.has_left, number, False)] = 0
        days = np.minimum(of_patients(self.so_far.days, number, 0.0) + wait, self.longest)
        return np.where(of_patients(self.so_far.has_event, number, False), np.inf, days)


# From two uniform numbers: what a future adds to the plan's predictor, and multiplies its noise by.
Correction = Callable[[float, float], tuple[float, float]]


class LearnedMeasure:
    """A continuous or binary outcome, whose level and spread each future draws for itself."""

    def __init__(
        self, planned: OutcomeModel, centre: float, known: Floats, correction: Correction
    ) -> None:
        """`known` is NaN for those still to come. What `planned` draws is spread about `centre`."""
        self._planned, self._centre = planned, centre
        self._known, self._correction = known, correction

    def draw(self, streams: Streams, chunk: int, patients: Patients) -> Floats:
        """Each patient's number, their own part in the outcome, and their future's shift."""
        futures = [self._correction(*u) for u in _of_futures(streams, "level", 2).tolist()]
        shift, stretch = (_for_each_patient(each, streams) for each in np.array(futures).T)
        own = self._centre + stretch * (self._planned.draw(streams, chunk, patients) - self._centre)
        return np.column_stack([streams.indices(chunk), own, shift])

    def value(self, drawn: Floats, predictor: Floats, effect: float | Floats) -> Floats:
        """The outcome that is in, or else the plan's with the future's shift."""
        number, own, shift = np.moveaxis(drawn, -1, 0)
        known = of_patients(self._known, number, np.nan)
        return np.where(np.isnan(known), self._planned.value(own, predictor + shift, effect), known)
