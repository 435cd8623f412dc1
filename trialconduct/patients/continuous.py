"""Continuous outcomes."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from trialconduct.core.settings import Number, OneOf, Positive, SettingError, Settings
from trialconduct.core.streams import Streams
from trialconduct.patients.outcome import MeasuredOutcome
from trialconduct.patients.population import Patients
from trialconduct.stats.arrays import Floats
from trialconduct.stats.quantiles import gamma_quantile, normal_quantile


class NormalNoise(Settings):
    """Normal residuals."""

    type: Literal["normal"]

    def quantile(self, u: Floats) -> Floats:
        """The standard normal residual for each uniform number."""
        return normal_quantile(u)


class SkewedNoise(Settings):
    """Gamma residuals, moved and scaled to mean 0 and the outcome's sd."""

    type: Literal["skewed"]
    skewness: Annotated[Number, Field(ge=-20, le=20)] = 1.0
    """Positive for a long right tail, negative for a long left one."""

    def quantile(self, u: Floats) -> Floats:
        """The residual of mean 0 and sd 1 for each uniform number; normal if hardly skewed."""
        if abs(self.skewness) < 1e-3:
            return special.ndtri(u)
        cv = self.skewness / 2
        return (gamma_quantile(u if cv > 0 else 1 - u, abs(cv)) - 1) / cv


class HeavyTailedNoise(Settings):
    """Student's t residuals, scaled to the outcome's sd."""

    type: Literal["heavy_tailed"]
    df: Annotated[Number, Field(gt=2)] = 4.0
    """Degrees of freedom: the fewer, the heavier the tails."""

    def quantile(self, u: Floats) -> Floats:
        """The t residual for each uniform number, scaled to an sd of 1."""
        return np.asarray(special.stdtrit(self.df, u) * math.sqrt(1 - 2 / self.df), np.float64)


Noise = Annotated[NormalNoise | SkewedNoise | HeavyTailedNoise, OneOf()]


class ContinuousOutcome(MeasuredOutcome):
    """mean + coefficients x covariates + the arm's effect + noise."""

    type: Literal["continuous"]
    mean: Number = 0.0
    """The intercept."""
    sd: Positive = 1.0
    """The standard deviation of the residual."""
    noise: Noise = Field(default_factory=lambda: NormalNoise(type="normal"))
    """The shape of the residual: normal, skewed or heavy_tailed."""

    @model_validator(mode="after")
    def _real_or_generated(self) -> Self:
        if self.column is not None:
            why = "the file gives each patient's outcome"
            self.refuse_beside("column", "mean", "sd", "noise", "coefficients", why=why)
        if self.sd < 1e-9 * abs(self.mean):
            raise SettingError("it is lost in rounding beside `mean`", "centre the outcome", "sd")
        return self


class ContinuousModel:
    """Adds covariates and the arm's effect to a generated outcome, or to the file's `real` one."""

    def __init__(self, settings: ContinuousOutcome, real: list[float] | None) -> None:
        self._mean, self._sd, self._noise = settings.mean, settings.sd, settings.noise
        self.real = None if real is None else np.array(real)

    def draw(self, streams: Streams, chunk: int, patients: Patients) -> Floats:
        """Each patient's intercept plus noise, or real outcome, which is NaN where missing."""
        if self.real is not None:
            return self.real[patients.rows]
        return self._mean + self._sd * self._noise.quantile(streams.uniform("outcome", chunk))

    def value(self, drawn: Floats, predictor: Floats, effect: float | Floats) -> Floats:
        """The outcome: what was drawn, plus what the covariates add, plus the effect."""
        return drawn + predictor + effect

    def mean(self, predictors: Floats, effect: float) -> float:
        """The true mean with this effect, over these predictors or over the file's outcomes."""
        control = self._mean + predictors.mean() if self.real is None else np.nanmean(self.real)
        return float(control) + effect
