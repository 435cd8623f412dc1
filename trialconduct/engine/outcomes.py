"""Outcomes: each patient is followed until their outcome is in, or they drop out."""

from collections.abc import Mapping, Sequence
from functools import partial

import simpy

from trialconduct.core.design import CONTROL
from trialconduct.core.events import Bus, Dropout, Outcome
from trialconduct.core.ledger import Ledger
from trialconduct.core.units import NEVER
from trialconduct.engine.clock import OUTCOMES, Clock
from trialconduct.engine.tally import Tally
from trialconduct.plan.cohort import Cohort, Fate


class Outcomes:
    """Follows every randomized patient, and reports to each comparison that they count in."""

    def __init__(
        self, clock: Clock, ledger: Ledger, bus: Bus, cohort: Cohort, tallies: Mapping[int, Tally]
    ) -> None:
        self._clock, self._ledger, self._bus = clock, ledger, bus
        self._cohort, self._tallies = cohort, tallies

    def follow(self, patient: int, arm: int, offered: tuple[int, ...]) -> None:
        """Start a new patient's follow-up. A control counts for each arm that they were offered."""
        now = self._ledger.randomized[patient]
        fate = self._cohort.fate(patient, arm, now)
        compared_in = offered[1:] if arm == CONTROL else (arm,)
        for each in compared_in:
            self._ledger.comparisons[each].patients.append(patient)
            self._tallies[each].expect(fate.is_cured)
        self._await(patient, fate, compared_in)

    def meet(self, patient: int) -> None:
        """Have this outcome's cohort take in a patient whom the sites have brought to another's."""
        self._cohort.meet(patient, self._ledger.site[patient], self._ledger.arrived[patient])

    def _await(self, patient: int, fate: Fate, compared_in: tuple[int, ...]) -> None:
        if fate.wait < NEVER:
            is_reported = self._clock.at(self._ledger.randomized[patient] + fate.wait, OUTCOMES)
            is_reported.callbacks.append(partial(self._report, patient, fate, compared_in))

    def _report(
        self, patient: int, fate: Fate, compared_in: tuple[int, ...], _: simpy.Event
    ) -> None:
        """Enter the outcome or the dropout that has just been reported, and count it."""
        enter(self._ledger, patient, fate)
        if fate.is_lost and self._cohort.is_survival:
            self._ledger.censored_at[patient] = fate.value
        for each in compared_in:
            self._tallies[each].settle(None if fate.is_lost else patient, fate.is_cured)
        announce(self._ledger, self._bus, patient)


def follow_on_each(
    first: Outcomes, others: Sequence[Outcomes], patient: int, arm: int, offered: tuple[int, ...]
) -> None:
    """Start a new patient's follow-up for each of several outcomes."""
    first.follow(patient, arm, offered)
    for each in others:
        each.meet(patient)
        each.follow(patient, arm, offered)


def enter(ledger: Ledger, patient: int, fate: Fate) -> None:
    """Enter a patient's outcome, or their dropout, which has just become known."""
    if fate.is_lost:
        ledger.dropped_out[patient] = ledger.now
    else:
        ledger.reported[patient], ledger.outcome[patient] = ledger.now, fate.value


def announce(ledger: Ledger, bus: Bus, patient: int) -> None:
    """Tell the randomizer and the monitors what has just been entered."""
    if patient in ledger.dropped_out:
        bus.announce(Dropout, patient, ledger.arm[patient])
    else:
        bus.announce(Outcome, patient, ledger.arm[patient], ledger.outcome[patient])
