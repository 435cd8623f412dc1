"""Arms: each opens when its time and a place have come, and closes when full, due or stopped."""

from collections import deque

from trialconduct.core.design import CONTROL
from trialconduct.core.distributions import Time
from trialconduct.core.events import (
    ArmClosed,
    ArmOpened,
    ArmPaused,
    ArmResumed,
    Bus,
    EnrollmentClosed,
)
from trialconduct.core.ledger import Ledger
from trialconduct.core.streams import Streams
from trialconduct.engine import reasons
from trialconduct.engine.clock import ARMS, OPENINGS, Clock, Process
from trialconduct.engine.shared_controls import SharedControls
from trialconduct.engine.turning_away import turn_away
from trialconduct.plan.draws import draw_arm_times
from trialconduct.plan.plan import Plan


class Arms:
    """Opens and closes the experimental arms, and with them enrollment.

    Parts further up learn of it from the ledger's `open_arms` and `enrollment_closed`, or wait
    for an arm's event in `opened` or `closed`.
    """

    def __init__(
        self,
        clock: Clock,
        ledger: Ledger,
        bus: Bus,
        plan: Plan,
        streams: Streams,
        controls: SharedControls,
    ) -> None:
        self._clock, self._ledger, self._bus = clock, ledger, bus
        self._plan, self._streams, self._controls = plan, streams, controls
        self.opened = {arm: clock.event() for arm in plan.arms}
        self.closed = {arm: clock.event() for arm in plan.arms}
        self._awaiting_date: set[int] = set()
        self._awaiting_place: deque[int] = deque()
        self._running: set[int] = set()
        """Opened and not closed, though perhaps paused."""
        self._paused: set[int] = set()
        self._due_after_patients: dict[int, list[int]] = {}
        self._due_after_experimental: dict[int, list[int]] = {}

    def start(self) -> None:
        """Open the arms that start on day 0, and set the others waiting."""
        for arm, terms in self._plan.arms.items():
            if terms.closes is not None:
                self._clock.start(self._close_on(arm, self._draw(arm, "closing", terms.closes)))
            if terms.after_patients:
                self._due_after_patients.setdefault(terms.after_patients, []).append(arm)
            elif awaited := terms.after_experimental_patients:
                self._due_after_experimental.setdefault(awaited, []).append(arm)
            elif not terms.after_closing:
                self._prepare(arm)
        self._fill_places()

    def count(self, arm: int) -> None:
        """A patient has gone to this arm, which may fill it, or bring in another."""
        randomized = len(self._ledger.arm)
        experimental = randomized - self._ledger.arm_sizes[CONTROL]
        due = self._due_after_patients.pop(randomized, [])
        for waiting in due + self._due_after_experimental.pop(experimental, []):
            self._prepare(waiting)
        if arm != CONTROL and self._ledger.arm_sizes[arm] == self._plan.arms[arm].max_patients:
            self.close(arm, reasons.ARM_FULL)
        elif self._awaiting_place:
            self._fill_places()

    def pause(self, arm: int, reason: str) -> None:
        """Have a running arm take no patients for now. It keeps its place."""
        if arm in self._running:
            self._paused.add(arm)
            self._list_open_arms()
            self._bus.announce(ArmPaused, arm, reason)

    def resume(self, arm: int) -> None:
        """Have a paused arm take patients again, unless it has closed meanwhile."""
        if arm in self._running:
            self._paused.discard(arm)
            self._list_open_arms()
            self._bus.announce(ArmResumed, arm)

    def close(self, arm: int, reason: str) -> None:
        """Close an arm for good, if it is not yet. Another takes its place, or enrollment ends."""
        if self.closed[arm].triggered:
            return
        self._shut(arm, reason)
        for successor, terms in self._plan.arms.items():
            if terms.after_closing == arm:
                self._prepare(successor)
        self._fill_places()
        if not self._running and not self._awaiting_date:
            are_all_closed = all(event.triggered for event in self.closed.values())
            self.close_enrollment(reason if are_all_closed else reasons.NO_ARM_LEFT)

    def close_enrollment(self, reason: str) -> None:
        """Turn away everyone who has not been randomized, and close every arm."""
        ledger = self._ledger
        if ledger.enrollment_closed:
            return
        ledger.enrollment_closed = True
        self._bus.announce(EnrollmentClosed, reason)
        for patient in [*ledger.waiting, *sorted(ledger.in_screening)]:
            turn_away(ledger, self._bus, patient, reason)
        ledger.waiting.clear()
        ledger.in_screening.clear()
        for arm, event in self.closed.items():
            if not event.triggered:
                self._shut(arm, reason)

    def _prepare(self, arm: int) -> None:
        """What the arm waited for has happened, and its own time to opening starts now."""
        if self.closed[arm].triggered:
            return
        opens = self._plan.arms[arm].opens
        if opens and (wait := self._draw(arm, "opening", opens)):
            self._awaiting_date.add(arm)
            self._clock.start(self._open_on(arm, self._clock.now + wait))
        else:
            self._awaiting_place.append(arm)

    def _draw(self, arm: int, what: str, time: Time) -> int:
        return int(draw_arm_times(self._plan, self._streams, arm, what, time).item())

    def _open_on(self, arm: int, tick: int) -> Process:
        yield self._clock.at(tick, OPENINGS + arm)
        if not self.closed[arm].triggered:
            self._awaiting_date.discard(arm)
            self._awaiting_place.append(arm)
            self._fill_places()

    def _close_on(self, arm: int, tick: int) -> Process:
        yield self._clock.at(tick, ARMS + arm)
        self.close(arm, reasons.CLOSING_DATE)

    def _fill_places(self) -> None:
        if len(self._ledger.arm) == self._ledger.terms.max_patients:
            return
        while self._awaiting_place and len(self._running) < self._plan.max_open_arms:
            arm = self._awaiting_place.popleft()
            if not self.closed[arm].triggered:
                self._open(arm)

    def _open(self, arm: int) -> None:
        ledger = self._ledger
        for comparison in ledger.comparisons_of(arm):
            comparison.opened_at, comparison.randomized_before = self._clock.now, len(ledger.arm)
        ledger.current_period += 1
        self._running.add(arm)
        self._list_open_arms()
        self._controls.lend_earlier(arm)
        self.opened[arm].succeed()
        if self._plan.design.is_platform:
            self._bus.announce(ArmOpened, arm)

    def _shut(self, arm: int, reason: str) -> None:
        for comparison in self._ledger.comparisons_of(arm):
            comparison.closed_at, comparison.closed_for = self._clock.now, reason
        self._ledger.current_period += arm in self._running
        self._running.discard(arm)
        self._awaiting_date.discard(arm)
        self._list_open_arms()
        self._bus.announce(ArmClosed, arm, reason)
        self.closed[arm].succeed()

    def _list_open_arms(self) -> None:
        taking = tuple(sorted(self._running - self._paused))
        has_control = taking and not self._plan.design.is_single_arm
        self._ledger.open_arms = (CONTROL, *taking) if has_control else taking
