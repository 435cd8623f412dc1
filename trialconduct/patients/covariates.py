"""Covariates that a scenario describes by their distributions."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from trialconduct.core.design import Covariate
from trialconduct.core.distributions import Time
from trialconduct.core.settings import (
    Name,
    Number,
    OneOf,
    Positive,
    Settings,
    Share,
    ShareBelowOne,
    check_shares,
)
from trialconduct.core.units import NO_TIME
from trialconduct.patients.drift import Drifts
from trialconduct.stats.arrays import Floats
from trialconduct.stats.copula import Margin
from trialconduct.stats.quantiles import cumulative_shares, limits_passed


class _GeneratedCovariate(Settings):
    """What every generated covariate has: when its value is known, and how often it never is."""

    available_after: Time = NO_TIME
    """From arrival until the value is known, fixed or drawn. Until then it is imputed."""
    missing: ShareBelowOne = 0.0
    """The share of patients whose value is never known, though it still acts on their outcome."""


class NormalCovariate(_GeneratedCovariate):
    """A normally distributed number."""

    type: Literal["normal"]
    mean: Number = 0.0
    """Its mean."""
    sd: Positive = 1.0
    """Its standard deviation."""
    drift: Drifts = []
    """What the day of arrival adds to the mean."""

    def shifted(self, z: Floats, shift: Floats) -> Floats:
        """The values for standard normal numbers, once drift has added `shift` to the mean."""
        return self.mean + shift + self.sd * z

    def described(self, name: str) -> Covariate:
        """The covariate as the design lists it: a continuous number."""
        return Covariate(name)

    def margin(self) -> Margin:
        """None, which tells the copula that the normal number is not cut."""
        return None

    def from_normal(self, z: Floats) -> Floats:
        """The values for standard normal numbers, without drift."""
        return self.mean + self.sd * z

    def from_uniform(self, u: Floats) -> Floats:
        """The values for uniform numbers, without drift."""
        return self.from_normal(special.ndtri(u))


class _CutFromNormal(_GeneratedCovariate):
    """A covariate of a few levels, made by cutting a standard normal number at rising limits."""

    def shares(self) -> list[float]:
        """The share of patients at each level, in order."""
        raise NotImplementedError

    def margin(self) -> Floats:
        """The limits at which a standard normal number is cut to give those shares."""
        # Finite limits keep a share of 0 or 1 out of the copula's arithmetic.
        return np.clip(special.ndtri(cumulative_shares(self.shares())), -30, 30)

    def from_normal(self, z: Floats) -> Floats:
        """The level of each standard normal number, counted from 0, without drift."""
        return limits_passed(z, self.margin())

    def from_uniform(self, u: Floats) -> Floats:
        """The level of each uniform number, counted from 0, without drift."""
        return limits_passed(u, cumulative_shares(self.shares()))


class BernoulliCovariate(_CutFromNormal):
    """A number that is 1 or 0."""

    type: Literal["bernoulli"]
    p: Share
    """The chance of a 1."""
    drift: Drifts = []
    """What the day of arrival adds to that chance, which stays between 0 and 1."""

    def shifted(self, z: Floats, shift: Floats) -> Floats:
        """1 or 0 for each standard normal number, once drift has added `shift` to `p`."""
        return (special.ndtr(-z) < self.p + shift).astype(np.float64)

    def described(self, name: str) -> Covariate:
        """The covariate as the design lists it: a number whose only values are 0 and 1."""
        return Covariate(name, values=(0.0, 1.0))

    def shares(self) -> list[float]:
        """The chance of a 0, then of a 1."""
        return [1 - self.p, self.p]


class CategoricalCovariate(_CutFromNormal):
    """One of several named levels."""

    type: Literal["categorical"]
    levels: Annotated[dict[str, Share], Field(min_length=2)]
    """Each level's share, as in {mild: 0.6, severe: 0.4}."""
    drift: Drifts = []
    """A move toward the later levels, in sds of the normal number that they are cut from."""

    def shifted(self, z: Floats, shift: Floats) -> Floats:
        """The level of each standard normal number, once drift has moved it by `shift`."""
        return self.from_normal(z + shift)

    @model_validator(mode="after")
    def _makes_a_whole(self) -> Self:
        check_shares(self.shares(), "levels")
        return self

    def described(self, name: str) -> Covariate:
        """The covariate as the design lists it: categories in the scenario's order."""
        return Covariate(name, levels=tuple(self.levels))

    def shares(self) -> list[float]:
        """Each level's share as written, so their sum may be off 1 by rounding."""
        return list(self.levels.values())


CovariateSettings = Annotated[NormalCovariate | BernoulliCovariate | CategoricalCovariate, OneOf()]


class Correlation(Settings):
    """How two covariates go together."""

    between: Annotated[list[Name], Field(min_length=2, max_length=2)]
    """The two covariates."""
    r: Annotated[Number, Field(gt=-1, lt=1)]
    """Pearson's correlation of their values. Categories count as 0, 1, 2... in their order."""


def is_constant(settings: CovariateSettings) -> bool:
    """Whether one level has all the patients, so that the covariate cannot be correlated."""
    if not isinstance(settings, _CutFromNormal):
        return False
    shares = settings.shares()
    return math.isclose(max(shares), sum(shares))
