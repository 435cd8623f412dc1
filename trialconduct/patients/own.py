"""Users' own outcomes: a measured value, or a time to an event."""

from collections.abc import Collection
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, model_validator

from trialconduct.core.design import Design
from trialconduct.core.errors import NotKnownError, suggest
from trialconduct.core.methods import MethodSettings
from trialconduct.core.plugins import PluginError, blamed_on
from trialconduct.core.settings import Count, SettingError
from trialconduct.core.streams import Streams
from trialconduct.core.units import Duration
from trialconduct.patients.outcome import MeasuredOutcome, OutcomeBase
from trialconduct.patients.population import Patients
from trialconduct.patients.survival import DropoutOverTime, LostOverTime, over_time
from trialconduct.stats.arrays import Floats

KEY = ("outcome", "type")


class OwnSettings(OutcomeBase, MethodSettings):
    """What the settings of the two kinds of a user's outcome have in common."""

    @model_validator(mode="after")
    def _is_generated(self) -> Self:
        if self.column is not None:
            raise SettingError(f"'{self.type}' generates its outcomes", "remove it", "column")
        return self


class OwnOutcomeSettings(OwnSettings, MeasuredOutcome):
    """Subclass this for the settings of an outcome that is measured once."""


class OwnEventTimeSettings(OwnSettings):
    """Subclass this for the settings of an outcome that is the days to an event."""

    dropout: Annotated[DropoutOverTime | None, BeforeValidator(over_time)] = None
    """Loss to follow-up, as in {share: 0.05, by: 12 months}."""
    follow_up: Duration | None = None
    """The final analysis is held, at the latest, this long after the last randomization."""
    max_events: Count | None = None
    """The final analysis is held, at the latest, when this many events are reported."""


class OwnOutcome:
    """Turns patients' uniform numbers into outcomes. `name` is its `type` in a scenario.

    Annotate `settings` with a subclass of `OwnOutcomeSettings`, or of `OwnEventTimeSettings`.
    """

    name: ClassVar[str]
    settings: OwnOutcomeSettings
    numbers: ClassVar[int] = 1
    """How many independent uniform numbers each patient needs."""
    effect_is_estimand: ClassVar[bool] = False
    """Whether `effect` is just what the analysis estimates, so that bias and coverage apply."""

    def __init__(self, settings: Any, design: Design) -> None:
        self.settings, self.design = settings, design

    def value(self, patients: "Drawn") -> Any:
        """An outcome for each patient, which depends on nothing but what is given of them."""
        raise NotImplementedError


class Drawn:
    """Some patients, as an outcome's `value` gets them: each member has an entry for each."""

    def __init__(self, model: "OwnModel", drawn: Floats, predictor: Floats, effect: Floats) -> None:
        self._model, self._drawn, self._predictor, self._effect = model, drawn, predictor, effect
        self.used: set[str] = set()
        """Which of `effect` and `predictor` have been asked for."""

    @property
    def u(self) -> Floats:
        """The uniform numbers, which are the same on any arm; with several, a row of each."""
        numbers = self._model.outcome.numbers
        return (self._drawn[:, 0] if numbers == 1 else self._drawn[:, :numbers].T).copy()

    @property
    def effect(self) -> Floats:
        """The effect of the patient's arm: 0 on control, and for a time to an event, logged."""
        self.used.add("effect")
        return self._effect.copy()

    @property
    def predictor(self) -> Floats:
        """What `coefficients` and `drift` add up to."""
        self.used.add("predictor")
        return self._predictor.copy()

    def covariate(self, name: str) -> NDArray[Any]:
        """The true values of one covariate: numbers, or a category's names."""
        design = self._model.outcome.design
        if not design.has(name):
            mend = suggest(name, [each.name for each in design.covariates])
            raise NotKnownError(f"'{name}' is not a covariate; {mend}")
        position, levels = design.position(name), design.covariate(name).levels
        if position not in self._model.settled:
            raise NotKnownError(
                f"'{name}' depends on when or where a patient arrives, or has gaps; "
                "give it `coefficients`, and use `patients.predictor`"
            )
        values = self._drawn[:, self._model.outcome.numbers + position]
        return np.array(levels)[values.astype(int)] if levels else values.copy()


class OwnModel:
    """A user's outcome, as the engines take one. `settled` are the covariates that it may read."""

    def __init__(self, outcome: OwnOutcome, settled: Collection[int]) -> None:
        self.outcome, self.settled = outcome, settled

    def draw(self, streams: Streams, chunk: int, patients: Patients) -> Floats:
        """A row for each patient: their uniform numbers, then their covariates."""
        numbers = [streams.uniform(purpose, chunk) for purpose in self._purposes()]
        return np.column_stack([*numbers, patients.baselines])

    def typical(self, baselines: Floats) -> Floats:
        """What `draw` might give for patients with these baselines, the same every time."""
        numbers = [Streams(0, 0).first(purpose, len(baselines)) for purpose in self._purposes()]
        return np.column_stack([*numbers, baselines])

    def _purposes(self) -> list[str]:
        return ["outcome", *(f"outcome {each}" for each in range(1, self.outcome.numbers))]

    def value(self, drawn: Floats, predictor: Floats, effect: float | Floats) -> Floats:
        """The user's outcomes, checked. Raises `PluginError`."""
        return self.value_and_uses(drawn, predictor, effect)[0]

    def value_and_uses(self, drawn: Any, predictor: Any, effect: Any) -> tuple[Floats, set[str]]:
        """Those outcomes, and which of "effect" and "predictor" the user's code asked for."""
        drawn = np.asarray(drawn)
        shape, rows = drawn.shape[:-1], drawn.reshape(-1, drawn.shape[-1])
        added = (np.broadcast_to(each, shape).astype(float).ravel() for each in (predictor, effect))
        patients = Drawn(self, rows, *added)
        with blamed_on(type(self.outcome), KEY):
            values = np.asarray(self.outcome.value(patients))
        if values.shape != (len(rows),) or values.dtype.kind not in "biuf":
            given = f"an array of shape {values.shape} and type {values.dtype}"
            given = repr(values.item()) if not values.shape else given
            raise self._failure(given, "an array with a number for each patient")
        values = values.astype(float)
        self._check(values)
        return values.reshape(shape), patients.used

    def _check(self, values: Floats) -> None:
        if len(faulty := values[~(np.abs(values) <= 1e100)]):
            raise self._failure(f"{faulty[0]:g}", "finite numbers; `dropout` makes some missing")

    def _failure(self, given: str, wanted: str) -> PluginError:
        name = self.outcome.name
        return PluginError(f"the outcome '{name}' returned {given}; it must return {wanted}", KEY)


class OwnEventTimes(OwnModel, LostOverTime):
    """A user's days from randomization to an event, which are infinite if it never comes."""

    def __init__(
        self, outcome: OwnOutcome, settled: Collection[int], dropout: DropoutOverTime | None
    ) -> None:
        OwnModel.__init__(self, outcome, settled)
        LostOverTime.__init__(self, dropout)

    def _check(self, values: Floats) -> None:
        if len(faulty := values[~(values >= 0)]):
            raise self._failure(f"{faulty[0]:g}", "days of 0 or more, and inf for no event")
