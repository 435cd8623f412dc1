"""Counts of events that can recur."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, PlainValidator, WithJsonSchema, model_validator

from trialconduct import limits
from trialconduct.core.settings import Number, SettingError, shown
from trialconduct.core.streams import Streams
from trialconduct.core.units import Quantity, Span, read_rate, ticks
from trialconduct.patients.outcome import OutcomeBase
from trialconduct.patients.population import Patients
from trialconduct.patients.survival import DropoutOverTime, LostOverTime, over_time
from trialconduct.stats.arrays import Floats
from trialconduct.stats.kernels import compiled
from trialconduct.stats.recurrences import count_quantiles, event_ticks


def _event_rate(value: object) -> Quantity:
    mend = "write the events of one patient in some time, such as '1.2/year'"
    try:
        rate = read_rate(value)
    except SettingError as error:
        raise SettingError(error.problem.what, mend) from None
    if not rate:
        raise SettingError(f"at {shown(value)}, nobody has an event", mend)
    return rate


class CountOutcome(OutcomeBase):
    """How many events a patient has while followed. Coefficients add to the log rate."""

    type: Literal["count"]
    rate: Annotated[
        Quantity,
        PlainValidator(_event_rate),
        WithJsonSchema({"type": "string", "examples": ["1.2/year"]}),
    ]
    """The mean on control, for a patient whose covariates are all 0, as in 1.2/year."""
    dispersion: Annotated[Number, Field(ge=0, le=100)] = 0.0
    """A count's variance is mean + dispersion x mean^2. 0 is Poisson; R's theta is 1 over this."""
    exposure: Span
    """How long each patient is followed from randomization, as in 1 year."""
    dropout: Annotated[DropoutOverTime | None, BeforeValidator(over_time)] = None
    """Loss to follow-up, as in {share: 0.1, by: 1 year}. What came before it is analyzed."""

    @model_validator(mode="after")
    def _can_be_generated(self) -> Self:
        if self.column is not None:
            what = "counts cannot be read from a file"
            raise SettingError(what, "remove it, or analyze them as `type: continuous`", "column")
        if (mean := self.rate * self.exposure) > limits.RECURRENCES:
            what = f"it gives a patient {mean:,.0f} events, and at most {limits.RECURRENCES:,} fit"
            raise SettingError(what, "check the units, or use `type: continuous`", "rate")
        return self


class CountModel(LostOverTime):
    """Negative binomial counts, whose events are spread at random over the exposure."""

    def __init__(self, settings: CountOutcome) -> None:
        super().__init__(settings.dropout)
        self.exposure, self.dispersion = float(settings.exposure), settings.dispersion
        self._mean = settings.rate * settings.exposure
        self.share_lost = float(-np.expm1(-self._dropout_rate * self.exposure))
        """Before the exposure is over."""

    def draw(self, streams: Streams, chunk: int, patients: Patients) -> Floats:
        """Each patient's uniform number, which decides both the count and the times."""
        return streams.uniform("outcome", chunk)

    def value(self, drawn: Floats, predictor: Floats, effect: float | Floats) -> Floats:
        """The count over the whole exposure. `predictor` and `effect` add to the log rate."""
        # Planning refuses a far lower mean. Only a freak of drift or covariates could get here.
        means = np.minimum(self.means(predictor, effect), 10.0 * limits.RECURRENCES)
        drawn, means = np.broadcast_arrays(np.atleast_1d(drawn), means)
        counts = compiled(count_quantiles)(drawn.flatten(), means.flatten(), self.dispersion)
        return counts.reshape(drawn.shape)

    def means(self, predictor: Floats, effect: float | Floats) -> Floats:
        """The expected counts over the whole exposure."""
        return np.asarray(self._mean * np.exp(np.minimum(predictor + effect, 500)), np.float64)

    def times(self, drawn: float, count: float) -> list[int]:
        """The ticks from randomization to each event of a patient with this number and count."""
        if not count:
            return []
        times: list[int] = compiled(event_ticks)(drawn, int(count), ticks(self.exposure)).tolist()
        return times
