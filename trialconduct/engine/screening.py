"""Screening: each arrival takes some time to be found eligible, or not."""

from __future__ import annotations

from typing import TYPE_CHECKING

from trialconduct.core.events import ScreenFailure
from trialconduct.engine.clock import SCREENING, Agenda, Process

if TYPE_CHECKING:
    from trialconduct.engine.trial import Trial


class Screening:
    def __init__(self, trial: Trial) -> None:
        self._trial = trial
        self._under_way: dict[int, None] = {}  # a set that keeps its order
        self._more_to_come = True
        settings = trial.plan.enrollment
        if settings.screen_failure or settings.screening_time:
            self._results = Agenda(trial.clock, SCREENING)
            trial.clock.start(self._screen())
            self.receive = self._start
        else:
            self.receive = trial.enrollment.receive

    def expect_nobody(self) -> None:
        """Accrual has run out."""
        self._more_to_come = False
        if not self._under_way:
            self._trial.enrollment.expect_nobody()

    def abandon(self) -> list[int]:
        """Give up on those being screened, and say who they are."""
        patients = list(self._under_way)
        self._under_way.clear()
        return patients

    def _start(self, patient: int, is_alone: bool = False) -> None:
        done = self._trial.ledger.now + self._trial.cohort.screening_time[patient]
        self._under_way[patient] = None
        self._results.add((done, patient))

    def _screen(self) -> Process:
        trial, ledger = self._trial, self._trial.ledger
        while True:
            yield self._results.first_due()
            tick, patient = self._results.take()
            if patient not in self._under_way:
                continue
            ledger.now = tick
            del self._under_way[patient]
            if trial.cohort.fails_screening[patient]:
                ledger.screen_failed.append(patient)
                trial.bus.publish(ScreenFailure(trial.view.day, patient))
            else:
                trial.enrollment.receive(patient)
            if not self._more_to_come:
                self.expect_nobody()
