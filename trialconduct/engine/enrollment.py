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
        self._size = trial.plan.enrollment.batch_size
        self._cap = trial.plan.design.max_patients or NEVER
        self._waiting: list[int] = []
        self._more_to_come = True
        self._called = False
        self.closed = False
        self._on_arrival = not (self._every or self._size)
        self._randomize, self._heard = trial.allocation.randomize, trial.bus.listeners[Batch]
        self._calls = Agenda(trial.clock, RANDOMIZATION)
        trial.clock.process(self._enroll())

    def receive(self, patient: int, is_alone: bool = False) -> None:
        """An eligible patient joins those waiting. `is_alone`: the site has no other just now."""
        if self._called:
            self._waiting.append(patient)
        elif (
            is_alone
            and self._on_arrival
            and self._trial.clock.is_next(self._ledger.now, RANDOMIZATION)
        ):
            self._take([patient])
        else:
            self._waiting.append(patient)
            if not self._size or self._batch_is_ready():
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
        for patient in self._waiting + trial.screening.abandon():
            self._ledger.turned_away[patient] = reason
            trial.bus.publish(TurnedAway(trial.view.day, patient, reason))
        self._waiting.clear()
        trial.arms.close_all(reason)

    def _call(self) -> None:
        tick = self._ledger.now
        if self._every and self._waiting:
            tick = max(-(-tick // self._every), 1) * self._every
        self._called = True
        self._calls.add((tick,))

    def _batch_is_ready(self) -> bool:
        needed = min(self._size or 1, self._cap - len(self._ledger.arm))
        return len(self._waiting) >= (needed if self._more_to_come else 1)

    def _enroll(self) -> Process:
        ledger, waiting = self._ledger, self._waiting
        while True:
            yield self._calls.first_due()
            if self.closed:
                return
            (ledger.now,), self._called = self._calls.take(), False
            while waiting and (not self._size or self._batch_is_ready()):
                batch = waiting[: min(self._size or NEVER, self._cap - len(ledger.arm))]
                del waiting[: len(batch)]
                self._take(batch)
            if not self._more_to_come:
                self.close(RAN_OUT)

    def _take(self, batch: list[int]) -> None:
        if self._heard:
            self._trial.bus.publish(Batch(self._trial.view.day, tuple(batch)))
        for patient in batch:
            self._randomize(patient)
        if len(self._ledger.arm) == self._cap:
            self.close(FULL)
