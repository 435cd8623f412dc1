"""Learning the pace of enrollment: the Poisson-gamma model of Anisimov and Fedorov (2007).

A site with the exposure t and the pace r has a Poisson count with mean r t, and the sites' paces
are gamma-distributed. An exposure is in days, or in the patients that a plan expected.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from trialconduct.stats.arrays import Floats

_LEAST_SHAPE, _MOST_SHAPE = 0.05, 1e4
# With few sites the likelihood says next to nothing of the shape, and its normal form is too wide.
_MOST_SHAPE_SD = 1.0
_PLANNED_SHAPE_SD = 0.7


class PacePrior(NamedTuple):
    """What a plan expects: a mean pace of 1, and perhaps how much its sites differ."""

    patients: float = 0.0
    """How many patients its word on the mean is worth. With 0, there is no plan."""
    shape: float | None = None


class PaceFit(NamedTuple):
    """The gamma distribution of the sites' paces, with the errors of its parameters' logarithms."""

    shape: float
    mean: float
    shape_sd: float
    mean_sd: float

    def draw(self, for_shape: Floats, for_mean: Floats) -> tuple[Floats, Floats]:
        """A shape and a mean for each pair of uniform numbers. The two are orthogonal."""
        shape = self.shape * np.exp(self.shape_sd * special.ndtri(for_shape))
        return shape, self.mean * np.exp(self.mean_sd * special.ndtri(for_mean))


def fit_pace(counts: Floats, exposures: Floats, prior: PacePrior) -> PaceFit:
    """By maximum likelihood, with the prior as a penalty. There must be a patient, or a prior."""
    from scipy import optimize

    counts, exposures = counts[exposures > 0], exposures[exposures > 0]

    def best_mean(shape: float) -> float:
        def score(log_mean: float) -> float:
            expected = exposures * math.exp(log_mean)
            of_data = (shape * (counts - expected) / (shape + expected)).sum()
            return float(of_data + prior.patients * (1 - math.exp(log_mean)))

        return math.exp(optimize.brentq(score, -40, 40, xtol=1e-13))

    def deviance(log_shape: float) -> float:
        shape = math.exp(log_shape)
        mean = best_mean(shape)
        rate = shape / mean
        terms = special.gammaln(shape + counts) - special.gammaln(shape)
        terms -= shape * np.log1p(exposures / rate) + counts * np.log(rate + exposures)
        penalty = prior.patients * (mean - math.log(mean))
        if prior.shape:
            penalty += ((log_shape - math.log(prior.shape)) / _PLANNED_SHAPE_SD) ** 2 / 2
        return float(penalty - terms.sum())

    bounds = math.log(_LEAST_SHAPE), math.log(_MOST_SHAPE)
    best = optimize.minimize_scalar(deviance, bounds=bounds, options={"xatol": 1e-9}).x
    step = 0.01
    curvature = (deviance(best + step) - 2 * deviance(best) + deviance(best - step)) / step**2
    shape = math.exp(best)
    mean = best_mean(shape)
    expected = exposures * mean
    information = (expected / (1 + expected / shape)).sum() + prior.patients * mean
    shape_sd = 1 / math.sqrt(max(curvature, _MOST_SHAPE_SD**-2))
    return PaceFit(shape, mean, shape_sd, 1 / math.sqrt(information))


def site_paces(shape: Floats, mean: Floats, counts: Floats, exposures: Floats, u: Floats) -> Floats:
    """Each site's pace given its own record, for uniform numbers by future and site."""
    paces: Floats = special.gammaincinv(shape + counts, u) / (shape / mean + exposures)
    return paces


def drift_factor(sd: float, u: Floats) -> Floats:
    """Quantiles of a lognormal factor with a mean of 1, whose logarithm has this sd."""
    return np.asarray(np.exp(sd * special.ndtri(u) - sd**2 / 2), np.float64)
