"""Screening: each arrival takes some time to be found eligible, or not."""

from trialconduct.core.events import Bus, ScreenFailure
from trialconduct.core.ledger import Ledger
from trialconduct.engine.clock import SCREENING, Clock, Process
from trialconduct.engine.intake import Intake
from trialconduct.plan.cohort import Cohort


class Screening:
    """Screens any number of patients at once, and sends those who pass to enrollment."""

    def __init__(
        self, clock: Clock, ledger: Ledger, bus: Bus, cohort: Cohort, enrollment: Intake
    ) -> None:
        self._clock, self._ledger, self._bus = clock, ledger, bus
        self._cohort, self._enrollment = cohort, enrollment
        self._more_to_come = True

    def receive(self, patient: int) -> None:
        """Begin to screen a patient who has just arrived."""
        self._ledger.in_screening.add(patient)
        self._clock.start(self._screen(patient))

    def expect_nobody(self) -> None:
        """No more patients will come. Enrollment is told once the last has been screened."""
        self._more_to_come = False
        if not self._ledger.in_screening:
            self._enrollment.expect_nobody()

    def _screen(self, patient: int) -> Process:
        """Wait for the result, then pass or fail the patient."""
        clock, ledger = self._clock, self._ledger
        yield clock.at(clock.now + self._cohort.screening_time[patient], SCREENING)
        if ledger.enrollment_closed:  # they were turned away when it closed
            return
        ledger.in_screening.remove(patient)
        if self._cohort.fails_screening(patient, ledger.site[patient]):
            ledger.screen_failed.append(patient)
            self._bus.announce(ScreenFailure, patient)
        else:
            self._enrollment.receive(patient)
        if not self._more_to_come:
            self.expect_nobody()
