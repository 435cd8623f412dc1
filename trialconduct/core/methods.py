"""What randomizers and monitors are, built in or the user's own.

The engine makes a new one for every replicate, so `start` is the place for state.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import PlainValidator, WithJsonSchema, model_validator

from trialconduct.core.change_rules import (
    CHANGE_KEYS,
    AtLook,
    ExtendSettings,
    KeepSettings,
    ResizeSettings,
    RestrictSettings,
    ReweightSettings,
)
from trialconduct.core.changes import Change
from trialconduct.core.design import Design
from trialconduct.core.errors import MethodError, Problem
from trialconduct.core.estimate import Estimate
from trialconduct.core.events import Look
from trialconduct.core.factors import Factor
from trialconduct.core.looks import Looks
from trialconduct.core.meetings import MeetingDates, check_data_cut
from trialconduct.core.settings import CHOICE, Name, Settings
from trialconduct.core.units import NO_TIME, Duration, Quantity, read_span
from trialconduct.core.view import View
from trialconduct.stats.sgpv import Regions


class MethodSettings(Settings):
    """What the sections of randomizers and of monitors have in common."""

    type: str
    """The method's name."""

    def problems(self, design: Design) -> Iterable[Problem]:
        """Why these settings cannot serve this design. Keys are relative to the section."""
        return ()

    def notes(self, design: Design) -> Iterable[str]:
        """What is allowed, but probably not what was meant."""
        return ()

    def completed(self, design: Design) -> Self:
        """These settings, with the defaults that depend on the design filled in."""
        return self


class RandomizerSettings(MethodSettings):
    """Subclass this to give a randomizer settings in the scenario."""

    def replayed_column(self) -> str | None:
        """The column of the patient file that holds a finished trial's arms, if one is used."""
        return None

    def looks_at_outcomes(self) -> bool:
        """Whether the chances depend on outcomes, so that no randomization test can rerun them."""
        return False

    def balanced_factors(self) -> list[Factor]:
        """The factors whose margins stay balanced however large the trial grows."""
        return []


Overrun = Literal["recheck", "deletion", "ignore"]


def _read_pause(value: object) -> bool | Quantity:
    return value if isinstance(value, bool) else read_span(value)


class MonitorSettings(MethodSettings):
    """Subclass this to give a monitor settings beyond these."""

    looks: Looks
    """When to look: a list, or {first, every}. Numbers count outcomes; times count from day 0."""
    meetings: MeetingDates | None = None
    """The committee's: a list of dates, or {first, every}. A look waits for the next data cut."""
    data_cut: Duration = NO_TIME
    """How long before each meeting its data are cut."""
    decision_delay: Duration = NO_TIME
    """From a look, or its meeting, until the decision takes effect. Enrollment runs on."""
    after_stop: Annotated[Literal["follow", "end"], CHOICE] | None = None
    """`follow` waits for everyone randomized; `end`, the default for survival, stops follow-up."""
    pause: Annotated[
        bool | Quantity,
        PlainValidator(_read_pause),
        WithJsonSchema({"type": ["boolean", "string"]}),
    ] = False
    """Pause enrollment until the overrun is in, or at most this long, then stop or resume."""
    overrun: Annotated[Overrun, CHOICE] | None = None
    """How outcomes that arrive after a stop bear on its verdict: `recheck` (the default) judges
    them by the same bar, `deletion` by the stagewise p-value, and `ignore` lets the verdict stand.
    """
    outcome: Name | None = None
    """Which of the `outcomes` it judges, and its looks count. Left out: the first."""
    resize: ResizeSettings | None = None
    """Work out the size again, as in {at_look: 1, conditional_power: 0.8, max: 500}."""
    extend: ExtendSettings | None = None
    """Put off the end, as in {at_look: 1, if_fewer_than: 220, by: 6 months}."""
    keep: KeepSettings | None = None
    """Go on with the best arms alone, as in {at_look: 1, best: 1}."""
    restrict: RestrictSettings | None = None
    """Go on with a subgroup alone, as in {at_look: 1, to: {biomarker: positive}}."""
    reweight: ReweightSettings | None = None
    """Change the allocation ratio, as in {at_look: 1, weights: {drug: 2}}."""

    needs_forecast: ClassVar[bool] = False
    """Whether the monitor's `forecast` is to hold the plan's `Expectation`, and not None."""
    learns_from_waiting: ClassVar[bool] = False
    """Whether time without events tells it something; its recurring dates then keep a trial on."""

    @model_validator(mode="after")
    def _data_cut_fits(self) -> Self:
        check_data_cut(*self.committee_calendar())
        return self

    def committee_calendar(self) -> tuple[MeetingDates | None, Quantity]:
        """`meetings` and `data_cut`, unless a plugin has taken either name for its own use."""
        if any(is_plugins_own(self, key) for key in ("meetings", "data_cut")):
            return None, NO_TIME
        return self.meetings, self.data_cut

    def tests_the_null(self) -> bool:
        """Whether the monitor's own critical values, not the interval, decide on rejection."""
        return False

    def beside(self, tester: "MonitorSettings") -> Self:
        """These settings, with what they leave open taken from the monitor that tests the null."""
        return self


def is_plugins_own(settings: MonitorSettings, key: str) -> bool:
    """Whether a plugin has taken the name of one of `MonitorSettings` for a setting of its own."""
    own = type(settings).model_fields.get(key)
    return own is None or own.description != MonitorSettings.model_fields[key].description


def outcome_judged(settings: MonitorSettings) -> str | None:
    """The outcome that the monitor names. A plugin's own setting of that name is not one."""
    return None if is_plugins_own(settings, "outcome") else settings.outcome


def change_rules(settings: MonitorSettings) -> dict[str, AtLook]:
    """The monitor's rules for changing the trial, by key. A plugin's own settings are not such."""
    given = {
        key: getattr(settings, key) for key in CHANGE_KEYS if not is_plugins_own(settings, key)
    }
    return {key: rule for key, rule in given.items() if rule}


def overrun_rule(settings: MonitorSettings) -> Overrun:
    """The monitor's rule for the overrun. A plugin's own setting of that name is not one."""
    if not isinstance(settings.overrun, str) or is_plugins_own(settings, "overrun"):
        return "recheck"
    return settings.overrun


class Expectation(NamedTuple):
    """The outcomes expected at each listed look, and at the end, if no monitor stops the trial."""

    looks: tuple[float, ...]
    end: float
    ends_with_list: bool
    """Whether this monitor's last listed look is the planned end."""
    information: tuple[tuple[float, float], ...] = ()
    """If the analysis states its own information: some counts of outcomes, each with its mean."""
    is_gate: bool = False
    """Whether its looks guide other outcomes, so that even one with every outcome is an interim."""


class Randomizer:
    """Gives patients their arms. `name` is its `type` in a scenario.

    Annotate `settings` with a subclass of `RandomizerSettings` to take settings.
    """

    name: ClassVar[str]
    settings: RandomizerSettings
    group_size: ClassVar[int] = 1
    """Patients wait until they can be randomized in groups of this many, except the last."""

    def __init__(self, settings: RandomizerSettings, design: Design, dice: Iterator[float]) -> None:
        self.settings, self.design, self._dice = settings, design, dice
        self.start()

    @classmethod
    def group_awaited(cls, settings: RandomizerSettings) -> int:
        """The `group_size`, for a randomizer whose settings may change it."""
        return cls.group_size

    def start(self) -> None:
        """Get ready for a new trial."""

    def random(self) -> float:
        """A reproducible uniform number, for any choice other than the arm itself."""
        return next(self._dice)

    def assign(self, patient: int, arms: tuple[int, ...], view: View) -> int | Sequence[float]:
        """Return one of `arms`, or a chance for each of them for the engine to draw from.

        Chances need not add up to 1.
        """
        raise NotImplementedError

    def assigned(self, patient: int, arm: int) -> None:
        """Take note of the arm that the patient got."""

    def conclude(self) -> Mapping[str, float]:
        """Extra measures of the finished trial, which a run averages."""
        return {}

    def describe(self) -> Mapping[str, Mapping[int, float]]:
        """Extra columns for a trace's patients, each by patient number."""
        return {}


@dataclass(frozen=True)
class Stop:
    """Close the arm, once the committee's delay has passed. A planned end is not `early`.

    A stop that `is_success` ends only its own outcome, and the arm goes on for any others.
    """

    reason: str
    early: bool = True
    is_success: bool = field(default=False, compare=False)


@dataclass(frozen=True)
class LookAgain:
    """Hold an extra look after this many more outcomes, or this many days."""

    outcomes: int | None = None
    days: float | None = None

    def __post_init__(self) -> None:
        waits = [wait for wait in (self.outcomes, self.days) if wait is not None]
        if len(waits) != 1 or not waits[0] > 0:
            raise ValueError("LookAgain takes either outcomes or days, above 0")


Decision = Stop | LookAgain | Change


class Monitor:
    """Watches one comparison, and may stop it. `name` is its `type` in a scenario.

    Annotate `settings` with a subclass of `MonitorSettings` to take more settings.
    """

    name: ClassVar[str]
    settings: MonitorSettings
    regions: Regions | None = None
    """The trivial and meaningful effects, for a monitor that judges by them."""
    changes_the_trial: ClassVar[bool] = False
    """Whether `decide` may return a change, so that every trial reports on its changes."""

    def __init__(
        self, settings: MonitorSettings, design: Design, forecast: Expectation | None
    ) -> None:
        self.settings, self.design, self.forecast = settings, design, forecast
        self.start()

    def start(self) -> None:
        """Get ready for a new trial."""

    def decide(self, look: Look, view: View) -> Decision | None:
        """Return a decision, or None to go on."""
        raise NotImplementedError

    def confirms(self, pause: Look, look: Look, view: View) -> bool:
        """After a pause: whether the stop that was decided at `pause` still holds at `look`."""
        return isinstance(self.decide(look, view), Stop)

    def interpret(self, estimate: Estimate) -> Estimate:
        """The estimate as this monitor would report it. The first monitor's is the trial's."""
        return estimate

    def other_estimates(self) -> Mapping[str, tuple[float, float]]:
        """After `conclude`: further estimates of the effect, each with its standard error."""
        return {}

    def problems(self) -> Iterable[Problem]:
        """Why the settings cannot serve, given the expectation."""
        return ()

    def describe(self, look: Look) -> Mapping[str, float | bool | str]:
        """Extra columns for this look in a trace. Called after `decide`; must change nothing."""
        return {}

    def conclude(self, stop: Look | None, final: Look) -> Mapping[str, float | bool]:
        """Extra measures of the finished trial, which a run averages.

        `stop` is the look that stopped it, if any did.
        """
        return {}


def checked_assignment(answer: Any, arms: tuple[int, ...], name: str) -> int | Sequence[float]:
    """What a plugin's `assign` returned, as a plain arm or plain chances; else `MethodError`."""
    if isinstance(answer, int | np.integer | np.bool_):
        if answer in arms:
            return int(answer)
    elif isinstance(answer, list | tuple | np.ndarray) and len(answer) == len(arms):
        usable = all(isinstance(c, Real) and 0 <= float(c) < math.inf for c in answer)
        if usable and any(answer):
            return [float(chance) for chance in answer]
    raise MethodError(
        f"the randomizer '{name}' returned {answer!r}; it must return one of the open arms "
        f"{arms}, or a chance for each of them, none negative and not all 0"
    )


def is_plugin(method: type) -> bool:
    """Whether this method is a user's own, whose answers have to be checked."""
    return not method.__module__.startswith("trialconduct.")
