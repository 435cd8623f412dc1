"""Outcomes: each patient is followed until the outcome is in, or is found never to be coming."""

from __future__ import annotations

from heapq import heappop
from typing import TYPE_CHECKING

from trialconduct.core.events import Dropout, Outcome
from trialconduct.core.units import TICKS_PER_DAY
from trialconduct.engine.clock import OUTCOMES, Agenda, Process

if TYPE_CHECKING:
    from trialconduct.engine.trial import Trial


class Outcomes:
    def __init__(self, trial: Trial) -> None:
        self._trial, self._ledger, self._cohort = trial, trial.ledger, trial.cohort
        self._reports = Agenda(trial.clock, OUTCOMES)
        trial.clock.process(self._collect())

    def follow(self, patient: int, arm: int, compared_in: tuple[int, ...]) -> None:
        """Start the follow-up of a patient who has just been randomized."""
        ledger, cohort = self._ledger, self._cohort
        for each in compared_in:
            comparison = ledger.comparisons[each]
            comparison.patients.append(patient)
            comparison.pending += 1
        due = ledger.now + cohort.delay[patient] + cohort.entry_lag[patient]
        self._reports.add((due, len(ledger.arm), patient, arm, compared_in))

    def _collect(self) -> Process:
        trial = self._trial
        ledger, cohort, all_looks = trial.ledger, trial.cohort, trial.looks
        value_of, heard = trial.plan.outcome.model.value, trial.bus.listeners[Outcome]
        reports, is_next = self._reports.entries, trial.clock.is_next
        while True:
            if not (reports and is_next(reports[0][0], OUTCOMES)):
                yield self._reports.first_due()
            now, _, patient, arm, compared_in = heappop(reports)
            ledger.now = now
            if lost := cohort.drops_out[patient]:
                ledger.dropped_out[patient] = now
            else:
                value = value_of(
                    cohort.luck[patient], cohort.predictor[patient], cohort.effects[arm]
                )
                ledger.outcome[patient] = value
                ledger.reported[patient] = now
            for each in compared_in:
                looks = all_looks[each]
                comparison = looks.comparison
                comparison.pending -= 1
                if not lost:
                    comparison.observed.append(patient)
                if len(comparison.observed) >= looks.due_outcomes:
                    looks.call()
                if not comparison.pending:
                    looks.finish_if_complete()
            if lost:
                trial.bus.publish(Dropout(now / TICKS_PER_DAY, patient, arm))
            elif heard:
                trial.bus.publish(Outcome(now / TICKS_PER_DAY, patient, arm, value))
