"""Recurrences: a patient's events are entered one by one, while their exposure runs."""

from functools import partial

import simpy

from trialconduct.core.events import Recurrence
from trialconduct.engine.clock import OUTCOMES
from trialconduct.engine.outcomes import Outcomes
from trialconduct.plan.cohort import Fate


class Recurrences(Outcomes):
    """Follows patients for a count. Their outcome is the total, once their exposure is over.

    An entry lag holds back a patient's whole record, the exposure as well as the events.
    """

    def _await(self, patient: int, fate: Fate, compared_in: tuple[int, ...]) -> None:
        lag, events = self._cohort.recurrences(patient, fate)
        opens = self._ledger.randomized[patient] + lag
        self._clock.at(opens, OUTCOMES).callbacks.append(partial(self._open_record, patient))
        for event in events:
            self._clock.at(opens + event, OUTCOMES).callbacks.append(partial(self._enter, patient))
        super()._await(patient, fate, compared_in)

    def _open_record(self, patient: int, _: simpy.Event) -> None:
        self._ledger.exposed_from[patient] = self._clock.now

    def _enter(self, patient: int, _: simpy.Event) -> None:
        self._ledger.recurrences.append((self._clock.now, patient))
        self._bus.announce(Recurrence, patient, self._ledger.arm[patient])
