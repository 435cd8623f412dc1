"""What every type of outcome shares."""

from typing import Annotated, Protocol

from trialconduct.core.distributions import Time
from trialconduct.core.settings import Name, Number, OneOf, Settings, Share
from trialconduct.core.streams import Streams
from trialconduct.core.units import NO_TIME
from trialconduct.patients.drift import Drifts
from trialconduct.patients.population import Patients
from trialconduct.stats.arrays import Floats


class OutcomeBase(Settings):
    """The settings that every type of outcome has."""

    coefficients: dict[str, Annotated[Number | dict[str, Number], OneOf()]] = {}
    """What each covariate adds, per unit or per level; or a term, such as age^2, age*sex or
    spline(age). Covariates are not centred.
    """
    column: Name | None = None
    """The patient file's column with each patient's real outcome under control."""
    drift: Drifts = []
    """What the day of randomization adds, where coefficients add: one drift, or a list."""
    entry_lag: Time = NO_TIME
    """From the outcome until it is in the database, fixed or drawn."""


class MeasuredOutcome(OutcomeBase):
    """An outcome that is measured once, some time after randomization."""

    delay: Time = NO_TIME
    """From randomization to the outcome, fixed or drawn."""
    dropout: Share = 0.0
    """The share of patients whose outcome never arrives."""


class OutcomeModel(Protocol):
    """Makes outcomes in two steps, so that a patient has the same luck on whichever arm."""

    def draw(self, streams: Streams, chunk: int, patients: Patients) -> Floats:
        """Each patient's own part in the outcome, the same on any arm. NaN: it never arrives."""

    def value(self, drawn: Floats, predictor: Floats, effect: float | Floats) -> Floats:
        """The outcome, given what covariates add and the effect of the patient's arm."""
