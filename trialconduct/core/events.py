"""What happens in a trial, and who is told.

A randomizer or monitor subscribes to an event by having a method named after it: `on_outcome`
for `Outcome`, `on_arm_closed` for `ArmClosed`. Patients are numbered from 0 as they arrive.
"""

import re
from collections import defaultdict
from collections.abc import Callable
from functools import cache
from typing import Any, Concatenate, NamedTuple, ParamSpec, get_args

from trialconduct.core.changes import Change
from trialconduct.core.estimate import Estimate
from trialconduct.core.view import View


class SiteOpened(NamedTuple):
    """A site may bring patients from now on."""

    day: float
    site: str


class SiteFilled(NamedTuple):
    """A site or a country, as `what` says, has all the patients that its cap allows."""

    day: float
    what: str
    name: str


class RescueReviewed(NamedTuple):
    """Enrollment has been held against its target, to decide on a group of rescue sites."""

    day: float
    group: str
    randomized: int
    wanted: int
    is_behind: bool


class HoldStarted(NamedTuple):
    """Nobody arrives until the hold ends."""

    day: float


class HoldEnded(NamedTuple):
    """Patients may arrive again."""

    day: float


class Arrival(NamedTuple):
    """A patient has come to a site, and has yet to be screened and randomized."""

    day: float
    patient: int


class BaselineRevised(NamedTuple):
    """A late value has come back, or a first imputed one has replaced a blank."""

    day: float
    patient: int


class ScreenFailure(NamedTuple):
    """A patient has been found not eligible for the trial."""

    day: float
    patient: int


class TurnedAway(NamedTuple):
    """A patient who did not fail screening will not be randomized."""

    day: float
    patient: int
    reason: str


class Batch(NamedTuple):
    """These patients are about to be randomized, in this order."""

    day: float
    patients: tuple[int, ...]


class Randomization(NamedTuple):
    """A patient has been given an arm."""

    day: float
    patient: int
    arm: int


class Outcome(NamedTuple):
    """A patient's outcome has reached the database."""

    day: float
    patient: int
    arm: int
    value: float


class Recurrence(NamedTuple):
    """For a count: one of a patient's events has reached the database."""

    day: float
    patient: int
    arm: int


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

    @property
    def counted(self) -> int:
        """Its outcomes as the first plan counts them. That differs only after a resize."""
        return getattr(self.estimate, "counted", None) or self.outcomes


class ChangeDecided(NamedTuple):
    """The committee will make this change on `effective_day`. The trial runs on until then.

    A review may also find that all should stay as planned, and then it `alters` nothing.
    """

    day: float
    change: Change
    alters: bool
    effective_day: float


class ChangeMade(NamedTuple):
    """The change's day has come. It is not `in_time` if enrollment had closed, and it needed it."""

    day: float
    change: Change
    alters: bool
    in_time: bool


class StopDecided(NamedTuple):
    """The committee will close the arm on `effective_day`. Enrollment runs on until then."""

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
    """A pause has ended with no stop, and the arm takes patients again."""

    day: float
    arm: int


class ArmClosed(NamedTuple):
    """The arm takes no more patients. Those that it has may still be followed."""

    day: float
    arm: int
    reason: str


class EnrollmentClosed(NamedTuple):
    """No more patients will be randomized to any arm."""

    day: float
    reason: str


class FinalAnalysis(NamedTuple):
    """The last analysis of `arm` against its controls."""

    day: float
    arm: int
    outcomes: int
    estimate: Estimate


Event = (
    SiteOpened
    | SiteFilled
    | RescueReviewed
    | HoldStarted
    | HoldEnded
    | Arrival
    | BaselineRevised
    | ScreenFailure
    | TurnedAway
    | Batch
    | Randomization
    | Outcome
    | Recurrence
    | Dropout
    | Look
    | ChangeDecided
    | ChangeMade
    | StopDecided
    | ArmOpened
    | ArmPaused
    | ArmResumed
    | ArmClosed
    | EnrollmentClosed
    | FinalAnalysis
)
OF_AN_OUTCOME = (Outcome, Recurrence, Dropout, Look, StopDecided, FinalAnalysis)
Listener = Callable[[Any, View], object]
Fields = ParamSpec("Fields")

EVENT_NAMES: dict[type, str] = {
    kind: re.sub("(?<=.)([A-Z])", r"_\1", kind.__name__).lower() for kind in get_args(Event)
}
HOOKS = {f"on_{name}": kind for kind, name in EVENT_NAMES.items()}


@cache
def _hooks_of(subscriber: type) -> list[tuple[str, type]]:
    return [(hook, kind) for hook, kind in HOOKS.items() if hasattr(subscriber, hook)]


class Bus:
    """Tells each event to those who listen for it, along with the `view` of the trial."""

    def __init__(self, view: View) -> None:
        self.view = view
        self._listeners: defaultdict[object, list[Listener]] = defaultdict(list)

    def subscribe(self, subscriber: Any) -> None:
        """Call each of the subscriber's `on_...` methods whenever its event happens."""
        for hook, kind in _hooks_of(subscriber.__class__):
            self.listen(kind, getattr(subscriber, hook))

    def unsubscribe(self, subscriber: Any) -> None:
        """Tell the subscriber of nothing more."""
        for hook, kind in _hooks_of(subscriber.__class__):
            self._listeners[kind].remove(getattr(subscriber, hook))

    def subscribe_to_all(self, listener: Listener) -> None:
        """Call the listener for every event."""
        for kind in EVENT_NAMES:
            self.listen(kind, listener)

    def listen(self, kind: type, listener: Listener) -> None:
        """Call the listener for every event of this kind."""
        self._listeners[kind].append(listener)

    def announce(
        self,
        kind: Callable[Concatenate[float, Fields], Event],
        *fields: Fields.args,
        **named: Fields.kwargs,
    ) -> None:
        """Tell of an event of this kind that happens now. `fields` are those after its day."""
        if self._listeners[kind]:
            self.publish(kind(self.view.day, *fields, **named))

    def publish(self, event: Event) -> None:
        """Tell of an event that is made already."""
        for listener in self._listeners[type(event)]:
            listener(event, self.view)


class OutcomeBus(Bus):
    """The bus of a further outcome. Its listeners hear of that outcome, and of the whole trial."""

    def __init__(self, view: View, first: Bus) -> None:
        super().__init__(view)
        self._first = first

    def subscribe_to_all(self, listener: Listener) -> None:
        """Call the listener for every event that the first outcome's bus does not tell of."""
        for kind in OF_AN_OUTCOME:
            self.listen(kind, listener)

    def listen(self, kind: type, listener: Listener) -> None:
        """Call the listener for every event of this kind, always with this outcome's view."""
        if kind in OF_AN_OUTCOME:
            super().listen(kind, listener)
        else:
            self._first.listen(kind, lambda event, _: listener(event, self.view))
