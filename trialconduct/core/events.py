"""What happens in a trial, and who is told.

A randomizer or monitor subscribes to an event by having a method named after it: `on_outcome`
for `Outcome`, `on_arm_closed` for `ArmClosed`. Patients are numbered from 0 as they arrive.
"""

import re
from collections import defaultdict
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple, get_args

from trialconduct.core.estimate import Estimate
from trialconduct.core.view import View


class SiteOpened(NamedTuple):
    day: float
    site: str


class HoldStarted(NamedTuple):
    day: float


class HoldEnded(NamedTuple):
    day: float


class Arrival(NamedTuple):
    day: float
    patient: int


class BaselineRevised(NamedTuple):
    """A late value has come back, or a first imputed one has replaced a blank."""

    day: float
    patient: int


class ScreenFailure(NamedTuple):
    day: float
    patient: int


class TurnedAway(NamedTuple):
    day: float
    patient: int
    reason: str


class Batch(NamedTuple):
    """These patients are about to be randomized, in this order."""

    day: float
    patients: tuple[int, ...]


class Randomization(NamedTuple):
    day: float
    patient: int
    arm: int


class Outcome(NamedTuple):
    day: float
    patient: int
    arm: int
    value: float


class Dropout(NamedTuple):
    """A patient's outcome will never arrive."""

    day: float
    patient: int
    arm: int


class Look(NamedTuple):
    """An analysis of `arm` against its controls, on the outcomes that are in.

    It is not `scheduled` when only the monitor asked for it. It is the `last` when enrollment is
    over and no outcome is still to come. `stage` counts the scheduled looks that have fallen due,
    even where several fell together.
    """

    day: float
    arm: int
    outcomes: int
    estimate: Estimate
    scheduled: bool
    last: bool
    stage: int


class StopDecided(NamedTuple):
    day: float
    arm: int
    reason: str
    effective_day: float


class ArmOpened(NamedTuple):
    """Published only where there are several experimental arms, or one with its own terms."""

    day: float
    arm: int


class ArmPaused(NamedTuple):
    """The arm takes no patients until a decision to stop is confirmed, or is not."""

    day: float
    arm: int
    reason: str


class ArmResumed(NamedTuple):
    day: float
    arm: int


class ArmClosed(NamedTuple):
    day: float
    arm: int
    reason: str


class EnrollmentClosed(NamedTuple):
    day: float
    reason: str


class FinalAnalysis(NamedTuple):
    day: float
    arm: int
    outcomes: int
    estimate: Estimate


Event = (
    SiteOpened
    | HoldStarted
    | HoldEnded
    | Arrival
    | BaselineRevised
    | ScreenFailure
    | TurnedAway
    | Batch
    | Randomization
    | Outcome
    | Dropout
    | Look
    | StopDecided
    | ArmOpened
    | ArmPaused
    | ArmResumed
    | ArmClosed
    | EnrollmentClosed
    | FinalAnalysis
)
Listener = Callable[[Any, View], object]

EVENT_NAMES: dict[type, str] = {
    kind: re.sub("(?<=.)([A-Z])", r"_\1", kind.__name__).lower() for kind in get_args(Event)
}
HOOKS = {f"on_{name}": kind for kind, name in EVENT_NAMES.items()}


@cache
def _hooks_of(subscriber: type) -> list[tuple[str, type]]:
    return [(hook, kind) for hook, kind in HOOKS.items() if hasattr(subscriber, hook)]


class Bus:
    """Passes each event to its listeners.

    A busy process tests its list in `listeners` first, and builds no event that nobody hears.
    """

    def __init__(self, view: View) -> None:
        self._view = view
        self.listeners: defaultdict[type, list[Listener]] = defaultdict(list)

    def subscribe(self, subscriber: Any) -> None:
        for hook, kind in _hooks_of(subscriber.__class__):
            self.listeners[kind].append(getattr(subscriber, hook))

    def subscribe_to_all(self, listener: Listener) -> None:
        for kind in EVENT_NAMES:
            self.listeners[kind].append(listener)

    def publish(self, event: Event) -> None:
        for listener in self.listeners[type(event)]:
            listener(event, self._view)
