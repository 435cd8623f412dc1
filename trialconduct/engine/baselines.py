"""Baselines: values that come back late or never, and what stands in for them meanwhile."""

import math
from collections.abc import Iterable

from trialconduct.analyses.imputation import Imputer
from trialconduct.core.events import BaselineRevised, Bus
from trialconduct.core.ledger import Ledger
from trialconduct.core.streams import Streams
from trialconduct.engine.clock import SCREENING, Clock, Process
from trialconduct.plan.cohort import Cohort
from trialconduct.plan.plan import Plan


class Baselines:
    """Hides a patient's late values until they are back, and imputes those that are needed."""

    def __init__(
        self, clock: Clock, ledger: Ledger, bus: Bus, plan: Plan, streams: Streams, cohort: Cohort
    ) -> None:
        self._clock, self._ledger, self._bus, self._cohort = clock, ledger, bus, cohort
        self._imputers = {
            position: Imputer(ledger, plan.design, position, streams)
            for position, delayed in plan.delayed.items()
            if delayed.is_used
        }
        self._blanks: set[int] = set()
        """Patients who were randomized before anyone had a value to lend them."""
        self._awaited = 0

    def meet(self, patient: int, site: int, tick: int) -> tuple[float, ...]:
        """What is known of a patient on arrival. What is not is NaN."""
        truth = self._cohort.meet(patient, site, tick)
        known = list(truth)
        for position, wait in self._cohort.late_values(patient):
            known[position] = math.nan
            self._ledger.unknown.add((patient, position))
            if wait is not None:
                self._awaited += 1
                self._clock.start(self._come_back(patient, position, truth[position], tick + wait))
        return tuple(known)

    def impute(self, patients: Iterable[int]) -> None:
        """Fill in what is unknown of those about to be randomized."""
        self._fill_blanks()
        self._blanks.update(patient for patient in patients if not self._fill(patient))

    def _come_back(self, patient: int, position: int, value: float, tick: int) -> Process:
        """Wait for a late value, and enter it in place of any that was imputed."""
        yield self._clock.at(tick, SCREENING + 1)
        self._awaited -= 1
        self._ledger.unknown.remove((patient, position))
        self._enter(patient, position, value)
        self._announce(patient)
        self._fill_blanks()
        if not self._awaited and self._ledger.enrollment_closed:
            self._impute_missing_again()

    def _impute_missing_again(self) -> None:
        """Those who never get a value had few donors to choose from, or one; now all are in."""
        for imputer in self._imputers.values():
            imputer.fit()
        lacking = {patient for patient, _ in self._ledger.unknown}
        for patient in sorted(lacking & self._ledger.arm.keys()):
            self._fill(patient)
            self._announce(patient)

    def _fill_blanks(self) -> None:
        for patient in sorted(self._blanks):
            if self._fill(patient):
                self._blanks.remove(patient)
                self._announce(patient)

    def _fill(self, patient: int) -> bool:
        """Impute the patient's unknown values, and say whether each found a donor."""
        has_donors = True
        for position, imputer in self._imputers.items():
            if (patient, position) in self._ledger.unknown:
                value = imputer.impute(patient)
                has_donors &= value is not None
                self._enter(patient, position, value or 0.0)
        return has_donors

    def _enter(self, patient: int, position: int, value: float) -> None:
        baseline = list(self._ledger.baseline[patient])
        baseline[position] = value
        self._ledger.baseline[patient] = tuple(baseline)

    def _announce(self, patient: int) -> None:
        for ledger in self._ledger.by_outcome.values():
            ledger.revisions += patient in ledger.outcome
        self._bus.announce(BaselineRevised, patient)
