"""Arms: each opens when its time and a place have come, and closes when full, due or stopped."""

from __future__ import annotations

from collections import defaultdict, deque
from typing import TYPE_CHECKING

from trialconduct import limits
from trialconduct.core.design import CONTROL
from trialconduct.core.distributions import draw
from trialconduct.core.events import ArmClosed, ArmOpened, ArmPaused, ArmResumed
from trialconduct.core.units import LAST_DAY, ticks
from trialconduct.engine.clock import ARMS, Process

if TYPE_CHECKING:
    from trialconduct.core.distributions import Time
    from trialconduct.engine.trial import Trial

STOPPED, PLANNED_END = "stopped by the monitor", "the planned end is reached"
ARM_FULL, DUE, STRANDED = "the arm is full", "its closing date has come", "no arm is left to open"


class Arms:
    def __init__(self, trial: Trial) -> None:
        self._trial, self._plans = trial, trial.plan.arms
        self._control = () if trial.plan.design.is_single_arm else (CONTROL,)
        self.open: tuple[int, ...] = ()
        """The control, then the experimental arms that take patients. Empty if none does."""
        self.opened_at: dict[int, int] = {}
        self.closed_at: dict[int, int] = {}
        self.closed: dict[int, str] = {}
        """Why each closed arm closed."""
        self.openings: list[int] = []
        """How many had been randomized at each opening."""
        self.running: set[int] = set()
        """Opened and not closed, though perhaps paused."""
        self._paused: set[int] = set()
        self._queue: deque[int] = deque()
        self._awaiting_date: set[int] = set()
        self._after_patients: defaultdict[int, list[int]] = defaultdict(list)
        self._after_closing: defaultdict[int, list[int]] = defaultdict(list)

    def start(self) -> None:
        for arm, plan in self._plans.items():
            if plan.closes is not None:
                self._trial.clock.start(
                    self._close_on(arm, self._draw(plan.closes, "closing", arm))
                )
            if plan.after_patients:
                self._after_patients[plan.after_patients].append(arm)
            elif plan.after_closing:
                self._after_closing[plan.after_closing].append(arm)
            else:
                self._call_up(arm)
        self._fill_places()

    def count(self, arm: int) -> None:
        """A patient has gone to this arm, which may fill it, or bring in another."""
        ledger = self._trial.ledger
        for waiting in self._after_patients.pop(len(ledger.arm), ()):
            self._call_up(waiting)
        if arm != CONTROL and ledger.arm_sizes[arm] == self._plans[arm].max_patients:
            self.close(arm, ARM_FULL)
        elif self._queue:
            self._fill_places()

    def pause(self, arm: int, reason: str) -> None:
        if arm in self.running:
            self._paused.add(arm)
            self._list_open()
            self._trial.bus.publish(ArmPaused(self._trial.view.day, arm, reason))

    def resume(self, arm: int) -> None:
        if arm in self.running:
            self._paused.discard(arm)
            self._list_open()
            self._trial.bus.publish(ArmResumed(self._trial.view.day, arm))

    def close(self, arm: int, reason: str) -> None:
        trial = self._trial
        if arm in self.closed:
            return
        self.closed[arm], self.closed_at[arm] = reason, trial.ledger.now
        self._awaiting_date.discard(arm)
        self.running.discard(arm)
        self._list_open()
        trial.bus.publish(ArmClosed(trial.view.day, arm, reason))
        trial.follow_ups[arm].enrollment_ended()
        if trial.enrollment.closed:
            return
        for successor in self._after_closing.pop(arm, ()):
            self._call_up(successor)
        self._fill_places()
        if not self.running and not self._awaiting_date:
            trial.enrollment.close(reason if len(self.closed) == len(self._plans) else STRANDED)

    def close_all(self, reason: str) -> None:
        for arm in self._plans:
            self.close(arm, reason)

    def _draw(self, time: Time, what: str, arm: int) -> int:
        purpose = f"{what} of {self._trial.plan.design.arms[arm]}"
        return ticks(min(draw(time, self._trial.streams, purpose).item(), 2 * LAST_DAY))

    def _call_up(self, arm: int) -> None:
        """What the arm waited for has happened, and its own time to opening starts now."""
        opens = self._plans[arm].opens
        if arm in self.closed:
            return
        if opens and (wait := self._draw(opens, "opening", arm)):
            self._awaiting_date.add(arm)
            self._trial.clock.start(self._open_on(arm, self._trial.ledger.now + wait))
        else:
            self._queue.append(arm)

    def _open_on(self, arm: int, tick: int) -> Process:
        # After the instant's closings, whose places it may take.
        yield self._trial.clock.at(tick, ARMS + limits.ARMS + arm)
        if arm not in self.closed:
            self._trial.ledger.now = tick
            self._awaiting_date.discard(arm)
            self._queue.append(arm)
            self._fill_places()

    def _close_on(self, arm: int, tick: int) -> Process:
        yield self._trial.clock.at(tick, ARMS + arm)
        self._trial.ledger.now = tick
        self.close(arm, DUE)

    def _fill_places(self) -> None:
        trial = self._trial
        if len(trial.ledger.arm) == trial.plan.design.max_patients:
            return
        while self._queue and len(self.running) < trial.plan.max_open_arms:
            if (arm := self._queue.popleft()) not in self.closed:
                self.opened_at[arm] = trial.ledger.now
                self.openings.append(len(trial.ledger.arm))
                self.running.add(arm)
                self._list_open()
                trial.allocation.borrow_earlier(arm)
                trial.looks[arm].start()
                if trial.plan.design.is_platform:
                    trial.bus.publish(ArmOpened(trial.view.day, arm))

    def _list_open(self) -> None:
        taking = sorted(self.running - self._paused)
        self.open = (*self._control, *taking) if taking else ()
