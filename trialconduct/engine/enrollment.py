"""Enrollment: wait for the batch, take who is waiting, ask the randomizer."""

from trialconduct.core.events import Batch, Bus
from trialconduct.core.ledger import Ledger
from trialconduct.engine import reasons
from trialconduct.engine.allocation import Allocation
from trialconduct.engine.arms import Arms
from trialconduct.engine.baselines import Baselines
from trialconduct.engine.clock import RANDOMIZATION, Clock, Process
from trialconduct.engine.turning_away import turn_away
from trialconduct.plan.plan import Plan


class Enrollment:
    """Keeps eligible patients waiting for their batch. With no batches, each goes at once."""

    def __init__(
        self,
        clock: Clock,
        ledger: Ledger,
        bus: Bus,
        plan: Plan,
        baselines: Baselines | None,
        allocation: Allocation,
        arms: Arms,
    ) -> None:
        self._clock, self._ledger, self._bus = clock, ledger, bus
        self._baselines, self._allocation, self._arms = baselines, allocation, arms
        self._batches, self._group = plan.enrollment, plan.group_size
        self._terms = ledger.terms
        self._more_to_come = True
        self._batch_is_ready = clock.event()
        clock.start(self._enroll())

    def receive(self, patient: int) -> None:
        """Add a patient to those waiting, unless it is plain already that no arm can take them."""
        if reason := self._allocation.refusal(patient):
            turn_away(self._ledger, self._bus, patient, reason)
            return
        self._ledger.waiting.append(patient)
        if not self._batch_is_ready.triggered and self._next_batch_size():
            self._batch_is_ready.succeed()

    def expect_nobody(self) -> None:
        """No more patients will come, so a batch that is short is not kept waiting."""
        self._more_to_come = False
        if not self._batch_is_ready.triggered:
            self._batch_is_ready.succeed()

    def _enroll(self) -> Process:
        """Wait until a batch is ready and its day has come, and randomize it."""
        clock, ledger = self._clock, self._ledger
        while not ledger.enrollment_closed:
            yield self._batch_is_ready
            tick = self._batches.next_batch(clock.now) if ledger.waiting else clock.now
            yield clock.at(tick, RANDOMIZATION)
            self._batch_is_ready = clock.event()
            while ledger.waiting and (size := self._next_batch_size()):
                self._randomize_first(size)
            if not self._more_to_come:
                self._arms.close_enrollment(reasons.RAN_OUT)

    def _next_batch_size(self) -> int:
        """How many of those waiting can go now; 0 if they must wait for more."""
        waiting, room = len(self._ledger.waiting), self._terms.max_patients - len(self._ledger.arm)
        if len(self._ledger.arm) < self._batches.patients_so_far:
            return waiting
        fixed_size = self._batches.batch_size
        wanted = min(max(fixed_size, self._group), room) if fixed_size else room
        size = min(waiting, wanted)
        is_last = size == room or (size == waiting and not self._more_to_come)
        if is_last:
            return size
        return 0 if fixed_size and size < wanted else size - size % self._group

    def _randomize_first(self, size: int) -> None:
        ledger = self._ledger
        batch = tuple(ledger.waiting[:size])
        del ledger.waiting[:size]
        if self._baselines:
            self._baselines.impute(batch)
        if ledger.open_arms:
            self._bus.announce(Batch, batch)
        for patient in batch:
            self._allocation.randomize(patient)
        if len(ledger.arm) == self._terms.max_patients:
            self._arms.close_enrollment(reasons.FULL)
