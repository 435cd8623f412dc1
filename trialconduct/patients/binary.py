"""Yes/no outcomes."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import model_validator
from scipy import special

from trialconduct.core.settings import CHOICE, Chance, Name, SettingError
from trialconduct.core.streams import Streams
from trialconduct.patients.outcome import MeasuredOutcome
from trialconduct.patients.population import Patients
from trialconduct.stats.arrays import Floats
from trialconduct.stats.proportions import LINKS


class BinaryOutcome(MeasuredOutcome):
    """1 or 0. Coefficients add to the log odds, the log risk or the risk, according to `scale`."""

    type: Literal["binary"]
    risk: Chance | None = None
    """The chance of a 1 on control, for a patient whose covariates are all 0."""
    scale: Annotated[Literal["odds_ratio", "risk_ratio", "risk_difference"], CHOICE] = "odds_ratio"
    """Of the effects, the regions and the analysis: odds_ratio, risk_ratio or risk_difference."""
    event_value: Name | None = None
    """The value in `column` that counts as 1, unless it is 0/1, yes/no or TRUE/FALSE."""

    @model_validator(mode="after")
    def _real_or_generated(self) -> Self:
        if self.column is not None:
            self.refuse_beside("column", "risk", "coefficients", why="the file gives each outcome")
        elif self.event_value is not None:
            raise SettingError(
                "it needs `column`", "name the column, or remove this", "event_value"
            )
        elif self.risk is None:
            raise SettingError("it needs a `risk` or a `column`", "add, say, `risk: 0.3`", "risk")
        return self


class BinaryModel:
    """The outcome is 1 when the patient's uniform number is below their risk.

    A real patient's number is drawn on the side of the cohort's risk that gives their real outcome.
    So control keeps the real outcomes, and an effect changes just enough of them.
    """

    def __init__(self, settings: BinaryOutcome, real: list[float] | None) -> None:
        self._real = None if real is None else np.array(real)
        self.risk = settings.risk or float(np.nanmean(real or []))
        self._scale = settings.scale
        self._intercept = LINKS.get(settings.scale, float)(self.risk)

    def draw(self, streams: Streams, chunk: int, patients: Patients) -> Floats:
        """Each patient's uniform number; NaN where a real patient's outcome is missing."""
        u = streams.uniform("outcome", chunk)
        if self._real is None:
            return u
        real: Floats = self._real[patients.rows]
        return real * u * self.risk + (1 - real) * (self.risk + u * (1 - self.risk))

    def value(self, drawn: Floats, predictor: Floats, effect: float | Floats) -> Floats:
        """1 where the drawn number is below the patient's risk with this effect, else 0."""
        return np.asarray(drawn < self._risks(predictor, effect), np.float64)

    def mean(self, predictors: Floats, effect: float) -> float:
        """The true risk with this effect, averaged over patients with these predictors."""
        return float(self._risks(predictors, effect).mean())

    def risk_with(self, added: float) -> float:
        """The risk when covariates and effect add this much. It may lie outside 0 to 1."""
        return self.mean(np.zeros(1), added)

    def room(self) -> tuple[float, float]:
        """The least and the most that can be added, for the risk to stay within 0 and 1."""
        if self._scale == "risk_difference":
            return -self.risk, 1 - self.risk
        return -math.inf, -self._intercept if self._scale == "risk_ratio" else math.inf

    def _risks(self, predictors: Floats, effect: float | Floats) -> Floats:
        linear = self._intercept + predictors + effect
        if self._scale == "risk_ratio":
            return np.exp(np.minimum(linear, 700))
        return special.expit(linear) if self._scale == "odds_ratio" else linear
