"""Each family's maximum likelihood, without and with cure: where its searches start."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from trialconduct.stats import cure_likelihood as model
from trialconduct.stats.arrays import Floats
from trialconduct.stats.cure_likelihood import CURE, NO_CURE, SCALE, SHAPE, SKEW, skew_of
from trialconduct.stats.kernels import compiled
from trialconduct.stats.lifetimes import event_hazards
from trialconduct.stats.proportions import logit


class Family(NamedTuple):
    """A distribution of the uncured's times: its likelihood, and the parameters that it fits."""

    likelihood: int
    free: tuple[int, ...]


FAMILIES = {
    "exponential": Family(model.WEIBULL, (SCALE,)),
    "weibull": Family(model.WEIBULL, (SHAPE, SCALE)),
    "gamma": Family(model.GAMMA, (SHAPE, SCALE)),
    "log_logistic": Family(model.LOG_LOGISTIC, (SHAPE, SCALE)),
    "generalized_gamma": Family(model.GENERALIZED_GAMMA, (SHAPE, SCALE, SKEW)),
}
# Log-likelihoods that are closer than this are the same, as far as a search can tell.
_SAME = 1e-7
_FAR_Q = 3


class Maximum(NamedTuple):
    """Where a search ended. Its log-likelihood is NaN if it failed."""

    value: float
    theta: Floats
    information: Floats


class Search:
    """Fits families to one set of times, each only once. The data need an event after time 0."""

    def __init__(self, time: Floats, failed: NDArray[np.bool_]) -> None:
        # An event at time 0 has no density, so it is put halfway to the first time above 0.
        time = np.where(failed & (time == 0), time[time > 0].min() / 2, time)
        time, failed = time[time > 0], failed[time > 0]
        # Fitting in units of the mean event time makes the search the same in any unit.
        self._log_unit = math.log(time[failed].mean())
        self._log_times, self._failed = np.log(time) - self._log_unit, failed
        self._jacobian = float(np.log(time[failed]).sum())
        tail = float((1 - event_hazards(time, failed)[1]).prod())  # where Kaplan-Meier's curve ends
        self._tail_odds = logit(min(max(tail, 0.01), 0.99))
        self._found: dict[str, tuple[Maximum, Maximum]] = {}

    def maximum(self, family: str, has_cure: bool) -> Maximum:
        """The best fit, in the data's unit. If no cure fits best, that is the cure model's too."""
        plain, cure = self._pair(family)
        is_no_better = cure.value <= plain.value + _SAME
        value, theta, information = plain if is_no_better or not has_cure else cure
        theta = theta.copy()
        theta[SCALE] += self._log_unit
        return Maximum(value - self._jacobian, theta, information)

    def _pair(self, family: str) -> tuple[Maximum, Maximum]:
        if family not in self._found:
            is_general = family == "generalized_gamma"
            self._found[family] = self._generalized_gamma() if is_general else self._simple(family)
        return self._found[family]

    def _climb(self, family: str, start: Floats) -> Maximum:
        """The nearest maximum. It has a cure fraction if the start has one."""
        likelihood, free = FAMILIES[family]
        fitted = np.array([*free, CURE] if start[CURE] > NO_CURE else free)
        search = compiled(model.maximize)
        return Maximum(*search(likelihood, start, fitted, self._log_times, self._failed))

    def _simple(self, family: str) -> tuple[Maximum, Maximum]:
        log_mean = math.log(np.exp(self._log_times).sum() / self._failed.sum())
        return (
            self._climb(family, np.array([0, log_mean, 0, NO_CURE])),
            self._climb(family, np.array([0, 0, 0, self._tail_odds])),
        )

    def _generalized_gamma(self) -> tuple[Maximum, Maximum]:
        """Its likelihood can have several peaks, so each model is sought from several starts."""
        weibull, gamma = self._pair("weibull"), self._pair("gamma")
        plain, cure = (
            self._highest([_from_weibull(weibull[which]), _from_gamma(gamma[which])], odds)
            for which, odds in enumerate((NO_CURE, self._tail_odds))
        )
        if cure.theta[CURE] < model.ALMOST_NO_CURE and cure.value > plain.value:
            # On its way to no cure, that search found a peak that the plain model's had missed.
            plain = self._climb("generalized_gamma", np.append(cure.theta[:CURE], NO_CURE))
        return plain, cure

    def _highest(self, nested: list[Maximum], log_odds: float) -> Maximum:
        """The highest peak reached from the best nested fit, and from far out on each side.

        One that is below that nested fit is no maximum, so the fit has then failed.
        """
        floor = _best(nested)
        if math.isnan(floor.value):
            return floor
        events = self._log_times[self._failed]
        starts = [floor.theta]
        # With a large Q, log times fall away about exponentially from a corner at mu.
        for q, corner in ((_FAR_Q, events.max()), (-_FAR_Q, events.min())):
            sigma = max((corner - events.mean()) / q, 0.01)
            starts.append(np.array([-math.log(sigma), corner, skew_of(q), log_odds]))
        best = _best(self._climb("generalized_gamma", start) for start in starts)
        return best if best.value > floor.value - _SAME else best._replace(value=math.nan)


def _best(maxima: Iterable[Maximum]) -> Maximum:
    """The highest that did not fail. Of equals it is the first, so that rounding never chooses."""
    best, *others = maxima
    for each in others:
        if math.isnan(best.value) or each.value > best.value + _SAME:
            best = each
    return best


def _from_weibull(fit: Maximum) -> Maximum:
    """A Weibull fit, in the generalized gamma's parameters."""
    log_shape, log_scale, _, log_odds = fit.theta
    return fit._replace(theta=np.array([log_shape, log_scale, skew_of(1), log_odds]))


def _from_gamma(fit: Maximum) -> Maximum:
    """A gamma fit, in the generalized gamma's parameters."""
    log_shape, log_scale, _, log_odds = fit.theta
    skew = skew_of(math.exp(-log_shape / 2))
    return fit._replace(theta=np.array([log_shape / 2, log_scale + log_shape, skew, log_odds]))
