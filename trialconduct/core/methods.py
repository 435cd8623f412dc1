"""What randomizers and monitors are, built in or the user's own.

The engine makes a new one for every replicate, so `start` is the place for state.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal, Self

from trialconduct.core.design import Design
from trialconduct.core.errors import Problem
from trialconduct.core.events import Look
from trialconduct.core.looks import Looks
from trialconduct.core.settings import CHOICE, Settings
from trialconduct.core.units import NO_TIME, Duration
from trialconduct.core.view import View
from trialconduct.stats.sgpv import Regions


class MethodSettings(Settings):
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


class MonitorSettings(MethodSettings):
    """Subclass this to give a monitor settings beyond these."""

    looks: Looks
    """When to look: a list, or {first, every}. Numbers count outcomes; durations are dates."""
    decision_delay: Duration = NO_TIME
    """From a look until its decision takes effect. Enrollment runs on meanwhile."""
    after_stop: Annotated[Literal["follow", "end"], CHOICE] | None = None
    """`follow` (the default) waits for everyone randomized; `end` stops follow-up too."""


class Randomizer:
    """Gives patients their arms. `name` is its `type` in a scenario.

    Annotate `settings` with a subclass of `RandomizerSettings` to take settings.
    """

    name: ClassVar[str]
    settings: RandomizerSettings

    def __init__(self, settings: RandomizerSettings, design: Design, dice: Iterator[float]) -> None:
        self.settings, self.design, self._dice = settings, design, dice
        self.start()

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


@dataclass(frozen=True)
class Stop:
    """Close the arm, once the committee's delay has passed."""

    reason: str


@dataclass(frozen=True)
class LookAgain:
    """Hold an extra look after this many more outcomes, or this many days."""

    outcomes: int | None = None
    days: float | None = None

    def __post_init__(self) -> None:
        waits = [wait for wait in (self.outcomes, self.days) if wait is not None]
        if len(waits) != 1 or not waits[0] > 0:
            raise ValueError("LookAgain takes either outcomes or days, above 0")


Decision = Stop | LookAgain


class Monitor:
    """Watches one comparison, and may stop it. `name` is its `type` in a scenario.

    Annotate `settings` with a subclass of `MonitorSettings` to take more settings.
    """

    name: ClassVar[str]
    settings: MonitorSettings
    regions: Regions | None = None
    """The trivial and meaningful effects, for a monitor that judges by them."""

    def __init__(self, settings: MonitorSettings, design: Design) -> None:
        self.settings, self.design = settings, design
        self.start()

    def start(self) -> None:
        """Get ready for a new trial."""

    def decide(self, look: Look, view: View) -> Decision | None:
        """Return a decision, or None to go on."""
        raise NotImplementedError

    def describe(self, look: Look) -> Mapping[str, float | bool | str]:
        """Extra columns for this look in a trace. Called after `decide`; must change nothing."""
        return {}

    def conclude(self, stop: Look | None, final: Look) -> Mapping[str, float | bool]:
        """Extra measures of the finished trial, which a run averages.

        `stop` is the look that stopped it, if any did.
        """
        return {}


def is_plugin(method: type) -> bool:
    return not method.__module__.startswith("trialconduct.")
