"""Times to an event."""

import math
from itertools import pairwise
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import BeforeValidator, Field, ValidationInfo, model_validator

from trialconduct.core.settings import CHOICE, Count, Name, SettingError, Settings, ShareBelowOne
from trialconduct.core.streams import Streams
from trialconduct.core.units import NO_TIME, Duration, Span, Unit
from trialconduct.patients.lifetimes import ExponentialLifetime, LifetimeSettings, Scaled
from trialconduct.patients.outcome import OutcomeBase
from trialconduct.patients.population import Patients
from trialconduct.stats.arrays import Floats
from trialconduct.stats.lifetimes import KaplanMeier, Lifetime, WithCure
from trialconduct.stats.quantiles import exponential_quantile


class DropoutOverTime(Settings):
    """Loss to follow-up at a constant hazard."""

    share: ShareBelowOne
    """Who would be lost by then, if no event came first."""
    by: Span
    """The time from randomization that the share is for."""

    @property
    def rate(self) -> float:
        """The hazard, per day."""
        return -math.log1p(-self.share) / self.by


def over_time(value: Any) -> Any:
    """A `dropout` as written, unless it is a bare share."""
    if value and not isinstance(value, dict):
        mend = f"write {{share: {value}, by: 12 months}}"
        raise SettingError("for this type of outcome it needs a time", mend)
    return value or None


class SurvivalOutcome(OutcomeBase):
    """The time from randomization to an event. Coefficients add to the log hazard."""

    type: Literal["survival"]
    median: Span | None = None
    """On control, for a patient who is not cured and whose covariates are all 0."""
    distribution: LifetimeSettings = Field(
        default_factory=lambda: ExponentialLifetime(type="exponential")
    )
    """Its shape. Left out: exponential."""
    cure_fraction: ShareBelowOne = 0.0
    """The share on control who never have the event."""
    hazard_of: Annotated[Literal["everyone", "uncured"], CHOICE] = "everyone"
    """Whose hazard effects and covariates multiply. With `everyone` they change the cured share."""
    effect_starts: Duration = NO_TIME
    """The time from randomization before which the arms' hazards are equal."""
    dropout: Annotated[DropoutOverTime | None, BeforeValidator(over_time)] = None
    """Loss to follow-up, as in {share: 0.05, by: 12 months}."""
    follow_up: Duration | None = None
    """The final analysis is held, at the latest, this long after the last randomization."""
    max_events: Count | None = None
    """The final analysis is held, at the latest, when this many events are reported."""
    event_column: Name | None = None
    """With `column`: the one that says whether each time ended in an event."""
    event_value: Name | None = None
    """The value there that is an event, unless it is 0/1, yes/no or TRUE/FALSE."""
    unit: Unit | None = None
    """With `column`: the unit of its times."""

    @model_validator(mode="after")
    def _real_or_generated(self, info: ValidationInfo) -> Self:
        if self.column is None:
            for key in ("event_column", "event_value", "unit"):
                if getattr(self, key) is not None:
                    raise SettingError("it needs `column`", "name the column of times", key)
            self._check_scale(may_be_learned=(info.context or {}).get("has_log", False))
            return self
        generated = ("median", "distribution", "cure_fraction", "hazard_of", "coefficients")
        self.refuse_beside("column", *generated, why="the file gives each patient's time")
        for key, example in (("event_column", "status"), ("unit", "days")):
            if getattr(self, key) is None:
                raise SettingError(f"real times need `{key}`", f"add, say, `{key}: {example}`", key)
        return self

    @property
    def has_a_scale(self) -> bool:
        """Whether it says how long an event takes. Beside a log of events, it need not."""
        return self.median is not None or not self._needs_median

    @property
    def _needs_median(self) -> bool:
        return isinstance(self.distribution, Scaled) and self.distribution.scale is None

    def _check_scale(self, may_be_learned: bool) -> None:
        if not (self.has_a_scale or may_be_learned):
            what = "it needs a `median`, or a `distribution` with a `scale`"
            raise SettingError(what, "add, say, `median: 12 months`", "median")
        if not self._needs_median:
            self.refuse_beside("distribution", "median", why="that sets the median already")


class Steps(NamedTuple):
    """A log hazard ratio that changes with the time since randomization."""

    starts: tuple[float, ...]
    """The day on which each step begins. The first is 0."""
    effects: tuple[Any, ...]
    """By step: one for all patients, or an array with one for each."""


class LostOverTime:
    """The base of models whose patients are followed over time, and may be lost on the way."""

    def __init__(self, dropout: DropoutOverTime | None) -> None:
        self._dropout_rate = dropout.rate if dropout else 0.0

    def censoring(self, streams: Streams, chunk: int, patients: Patients) -> Floats:
        """The days from randomization until each patient would be lost; infinite if never."""
        if not self._dropout_rate:
            return np.full(streams.size, np.inf)
        return exponential_quantile(streams.uniform("dropout", chunk)) / self._dropout_rate


class SurvivalModel(LostOverTime):
    """The event comes when the patient's cumulative hazard reaches their exponential number."""

    _cured_outright = _effect_starts = 0.0

    def __init__(self, settings: SurvivalOutcome, lifetime: Lifetime | None = None) -> None:
        self.lifetime = lifetime or settings.distribution.lifetime(settings.median)
        self._cured_outright = settings.cure_fraction if settings.hazard_of == "uncured" else 0.0
        if settings.cure_fraction and not self._cured_outright:
            self.lifetime = WithCure(settings.cure_fraction, self.lifetime)
        self._effect_starts = float(settings.effect_starts)
        super().__init__(settings.dropout)

    def draw(self, streams: Streams, chunk: int, patients: Patients) -> Floats:
        """Each patient's standard exponential number.

        With `hazard_of: uncured`, it is infinite for those who are cured.
        """
        drawn = exponential_quantile(streams.uniform("outcome", chunk))
        if self._cured_outright:
            drawn[streams.uniform("cure", chunk) < self._cured_outright] = np.inf
        return drawn

    def value(self, drawn: Floats, predictor: Floats, effect: float | Floats) -> Floats:
        """The days from randomization to the event; infinite if it never comes.

        `predictor` and `effect` add to the log hazard, the effect only from `effect_starts` on.
        """
        return self.value_in_steps(drawn, predictor, self._in_steps(effect))

    def value_in_steps(self, drawn: Floats, predictor: Floats, steps: Steps) -> Floats:
        """The same, for an effect that changes over time.

        Each step uses up some of the patient's number, and the control's curve is read at the
        cumulative hazard that has gone by when none is left.
        """
        with np.errstate(all="ignore"):  # what overflows, or is cured, comes to infinity
            left, gone_by = drawn * np.exp(-predictor), 0.0
            for hazard, effect in zip(self._hazards(steps.starts), steps.effects, strict=False):
                ratio = np.exp(effect)
                gone_by = gone_by + np.minimum(left / ratio, hazard)
                left = np.maximum(left - hazard * ratio, 0)
            days = self.lifetime.time_of(gone_by + left * np.exp(-steps.effects[-1]))
        return np.where(drawn == np.inf, np.inf, days) if self._cured_outright else days

    def surviving(self, days: float, predictors: Floats, effects: float | Floats | Steps) -> float:
        """The true share of these patients who are free of the event after so long."""
        starts, effects_by_step = self._in_steps(effects)
        hazards = self._hazards((*(min(start, days) for start in starts), days))
        total = sum(h * np.exp(each) for h, each in zip(hazards, effects_by_step, strict=True))
        others = np.exp(-np.exp(predictors) * total).mean()
        return self._cured_outright + (1 - self._cured_outright) * float(others)

    def acting(self, effect: float | Steps, until: float) -> list[float]:
        """The log hazard ratios that this effect gives before so many days are over.

        An effect on the uncured alone fades to none, as they fail and the cured remain.
        """
        steps = zip(*self._in_steps(effect), strict=True)
        return [each for start, each in steps if start < until] + [0.0] * bool(self._cured_outright)

    def _in_steps(self, effect: float | Floats | Steps) -> Steps:
        if isinstance(effect, Steps):
            return effect
        start = self._effect_starts
        return Steps((0.0, start), (0.0, effect)) if start else Steps((0.0,), (effect,))

    def _hazards(self, days: tuple[float, ...]) -> list[float]:
        """The control's cumulative hazard between each of these days and the next."""
        totals = [0.0, *(min(self.lifetime.hazard_by(day), 1e100) for day in days[1:])]
        return [later - earlier for earlier, later in pairwise(totals)]


class RealSurvivalModel(SurvivalModel):
    """Real times on control, and proportional hazards on their Kaplan-Meier curve otherwise.

    What censoring or the event hid is drawn given what was seen, as in the conditional bootstrap
    (Davison and Hinkley 1997, section 3.5). With no effect, each patient is as in the file.
    """

    def __init__(self, settings: SurvivalOutcome, days: list[float], events: list[float]) -> None:
        time, failed = np.array(days), np.array(events) == 1
        self._days, self._failed = time, failed
        curve = KaplanMeier(time, failed)
        super().__init__(settings, curve)
        # The range in which the patient's place on the curve must lie.
        self._highest = np.where(failed, curve.just_before(time), curve.at(time))
        self._lowest = np.where(failed, curve.at(time), 0)
        self._censoring_curve = KaplanMeier(time, ~failed)
        with np.errstate(divide="ignore"):
            self._censoring_hazard_survived = -np.log(self._censoring_curve.just_before(time))

    def draw(self, streams: Streams, chunk: int, patients: Patients) -> Floats:
        """Each patient's cumulative hazard at the event, given what the file shows of them."""
        high, low = self._highest[patients.rows], self._lowest[patients.rows]
        place: Floats = high - streams.uniform("outcome", chunk) * (high - low)
        return -np.log(place)

    def censoring(self, streams: Streams, chunk: int, patients: Patients) -> Floats:
        """The days until each patient is censored as in the file, or sooner by `dropout`.

        For a patient whose event was seen, a time from then on is drawn from the file's censoring.
        """
        rows = patients.rows
        u = streams.uniform("censoring", chunk)
        hazards = self._censoring_hazard_survived[rows] - np.log1p(-u)
        unseen = np.minimum(self._censoring_curve.time_of(hazards), self._days.max())
        real = np.where(self._failed[rows], unseen, self._days[rows])
        return np.minimum(real, super().censoring(streams, chunk, patients))
