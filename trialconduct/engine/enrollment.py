"""Enrollment: wait for the batch, take who is waiting, ask the randomizer."""

from __future__ import annotations

from typing import TYPE_CHECKING

from trialconduct.core.events import Batch, EnrollmentClosed, TurnedAway
from trialconduct.core.units import NEVER
from trialconduct.engine.clock import RANDOMIZATION, Agenda, Process

if TYPE_CHECKING:
    from trialconduct.engine.trial import Trial

FULL, RAN_OUT = "the trial is full", "accrual ran out"


class Enrollment:
    def __init__(self, trial: Trial) -> None:
        self._trial, self._ledger = trial, trial.ledger
        self._every = trial.plan.enrollment.batch_ticks
        self._group = trial.plan.randomizer.group_size
        self._size = trial.plan.enrollment.batch_size
        self._cap = trial.plan.design.max_patients or NEVER
        self._sole_arm_is_restricted = (
            len(trial.plan.arms) == 1 and trial.plan.arms[1].eligible != 1
        )
        self._waiting: list[int] = []
        self._more_to_come = True
        self._called = False
        self.closed = False
        self._on_arrival = not (self._every or self._size or self._group > 1)
        self._randomize, self._heard = trial.allocation.randomize, trial.bus.listeners[Batch]
        self._calls = Agenda(trial.clock, RANDOMIZATION)
        trial.clock.start(self._enroll())

    def receive(self, patient: int, is_alone: bool = False) -> None:
        """An eligible patient joins those waiting. `is_alone`: the site has no other just now."""
        if not self._trial.arms.open or (
            self._sole_arm_is_restricted and not self._trial.cohort.is_eligible(patient, 1)
        ):
            # This turns them away now, so that no batch counts on them.
            self._randomize(patient, self._trial.arms.open)
        elif self._called:
            self._waiting.append(patient)
        elif (
            is_alone
            and self._on_arrival
            and self._trial.clock.is_next(self._ledger.now, RANDOMIZATION)
        ):
            if self._heard or self._trial.baselines:
                self._take([patient])
                return
            self._randomize(patient, self._trial.arms.open)
            if len(self._ledger.arm) == self._cap:
                self.close(FULL)
        else:
            self._waiting.append(patient)
            if self._next_batch_size():
                self._call()

    def expect_nobody(self) -> None:
        """Accrual has run out, so a batch that is short is not kept waiting."""
        self._more_to_come = False
        if not self._called and not self.closed:
            self._call()

    def close(self, reason: str) -> None:
        """Turn away everyone who has not been randomized."""
        trial = self._trial
        if self.closed:
            return
        self.closed = True
        trial.bus.publish(EnrollmentClosed(trial.view.day, reason))
        self.turn_away(self._waiting + trial.screening.abandon(), reason)
        self._waiting.clear()
        trial.arms.close_all(reason)

    def _call(self) -> None:
        tick = self._ledger.now
        if self._every and self._waiting:
            tick = max(-(-tick // self._every), 1) * self._every
        self._called = True
        self._calls.add((tick,))

    def turn_away(self, patients: list[int], reason: str) -> None:
        for patient in patients:
            self._ledger.turned_away[patient] = reason
            self._trial.bus.publish(TurnedAway(self._trial.view.day, patient, reason))

    def _next_batch_size(self) -> int:
        """How many of those waiting can go now; 0 if they must wait for more."""
        waiting, room = len(self._waiting), self._cap - len(self._ledger.arm)
        wanted = min(max(self._size, self._group), room) if self._size else room
        size = min(waiting, wanted)
        if size == room or (size == waiting and not self._more_to_come):
            return size
        return 0 if self._size and size < wanted else size - size % self._group

    def _enroll(self) -> Process:
        ledger, waiting = self._ledger, self._waiting
        while True:
            yield self._calls.first_due()
            if self.closed:
                return
            (ledger.now,), self._called = self._calls.take(), False
            while size := self._next_batch_size():
                batch = waiting[:size]
                del waiting[:size]
                self._take(batch)
            if not self._more_to_come:
                self.close(RAN_OUT)

    def _take(self, batch: list[int]) -> None:
        trial = self._trial
        if trial.baselines:
            trial.baselines.impute(batch)
        if self._heard and trial.arms.open:
            trial.bus.publish(Batch(trial.view.day, tuple(batch)))
        for patient in batch:
            self._randomize(patient, trial.arms.open)
        if len(self._ledger.arm) == self._cap:
            self.close(FULL)
