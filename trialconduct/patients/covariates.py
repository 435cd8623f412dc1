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


class _Generated(Settings):
    available_after: Time = NO_TIME
    """From arrival until the value is known, fixed or drawn. Until then it is imputed."""
    missing: ShareBelowOne = 0.0
    """The share of patients whose value is never known, though it still acts on their outcome."""


class NormalCovariate(_Generated):
    """A normally distributed number."""

    type: Literal["normal"]
    mean: Number = 0.0
    """Its mean."""
    sd: Positive = 1.0
    """Its standard deviation."""
    drift: Drifts = []
    """What the day of arrival adds to the mean."""

    def shifted(self, z: Floats, shift: Floats) -> Floats:
        return self.mean + shift + self.sd * z

    def described(self, name: str) -> Covariate:
        return Covariate(name)

    def margin(self) -> Margin:
        return None

    def from_normal(self, z: Floats) -> Floats:
        return self.mean + self.sd * z

    def from_uniform(self, u: Floats) -> Floats:
        return self.from_normal(special.ndtri(u))


class _CutFromNormal(_Generated):
    def shares(self) -> list[float]:
        raise NotImplementedError

    def margin(self) -> Floats:
        # Finite limits keep a share of 0 or 1 out of the copula's arithmetic.
        return np.clip(special.ndtri(cumulative_shares(self.shares())), -30, 30)

    def from_normal(self, z: Floats) -> Floats:
        return limits_passed(z, self.margin())

    def from_uniform(self, u: Floats) -> Floats:
        return limits_passed(u, cumulative_shares(self.shares()))


class BernoulliCovariate(_CutFromNormal):
    """A number that is 1 or 0."""

    type: Literal["bernoulli"]
    p: Share
    """The chance of a 1."""
    drift: Drifts = []
    """What the day of arrival adds to that chance, which stays between 0 and 1."""

    def shifted(self, z: Floats, shift: Floats) -> Floats:
        return (special.ndtr(-z) < self.p + shift).astype(np.float64)

    def described(self, name: str) -> Covariate:
        return Covariate(name, values=(0.0, 1.0))

    def shares(self) -> list[float]:
        return [1 - self.p, self.p]


class CategoricalCovariate(_CutFromNormal):
    """One of several named levels."""

    type: Literal["categorical"]
    levels: Annotated[dict[str, Share], Field(min_length=2)]
    """Each level's share, as in {mild: 0.6, severe: 0.4}."""
    drift: Drifts = []
    """A move toward the later levels, in sds of the normal number that they are cut from."""

    def shifted(self, z: Floats, shift: Floats) -> Floats:
        return self.from_normal(z + shift)

    @model_validator(mode="after")
    def _makes_a_whole(self) -> Self:
        check_shares(self.shares(), "levels")
        return self

    def described(self, name: str) -> Covariate:
        return Covariate(name, levels=tuple(self.levels))

    def shares(self) -> list[float]:
        return list(self.levels.values())


CovariateSettings = Annotated[NormalCovariate | BernoulliCovariate | CategoricalCovariate, OneOf()]


class Correlation(Settings):
    """How two covariates go together."""

    between: Annotated[list[Name], Field(min_length=2, max_length=2)]
    """The two covariates."""
    r: Annotated[Number, Field(gt=-1, lt=1)]
    """Pearson's correlation of their values. Categories count as 0, 1, 2... in their order."""


def is_constant(settings: CovariateSettings) -> bool:
    return isinstance(settings, _CutFromNormal) and math.isclose(
        max(settings.shares()), sum(settings.shares())
    )
