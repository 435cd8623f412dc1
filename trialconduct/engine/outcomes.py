"""Outcomes: each patient is followed until the outcome is in, or is found never to be coming."""

from __future__ import annotations

from heapq import heappop
from typing import TYPE_CHECKING

from trialconduct.core.events import Dropout, Outcome
from trialconduct.core.units import NEVER, TICKS_PER_DAY
from trialconduct.engine.clock import DECISIONS, OUTCOMES, Agenda, Process

if TYPE_CHECKING:
    from trialconduct.engine.looks import Looks
    from trialconduct.engine.trial import Trial


class Outcomes:
    def __init__(self, trial: Trial) -> None:
        self._trial, self._ledger, self._cohort = trial, trial.ledger, trial.cohort
        self._is_platform = trial.plan.design.is_platform
        self._drifts = bool(trial.plan.outcome.drift)
        self._reports = Agenda(trial.clock, OUTCOMES)
        trial.clock.start(self._collect())

    def follow(self, patient: int, arm: int, compared_in: tuple[int, ...]) -> None:
        """Start the follow-up of a patient who has just been randomized."""
        ledger = self._ledger
        if self._drifts:
            self._cohort.add_drift(patient, ledger.now)
        wait, value, lost, cured = self._cohort.fate(patient, arm)
        for each in compared_in:
            comparison = ledger.comparisons[each]
            comparison.patients.append(patient)
            comparison.pending += 1
        if wait < NEVER:
            due = ledger.now + wait
            self._reports.add((due, len(ledger.arm), patient, arm, compared_in, value, lost, cured))
        if cured:
            for each in compared_in:
                self._trial.follow_ups[each].never_reporting += 1

    def _collect(self) -> Process:
        trial = self._trial
        ledger, heard = trial.ledger, trial.bus.listeners[Outcome]
        reports, is_next = self._reports.entries, trial.clock.is_next
        all_looks, follow_ups = trial.looks, trial.follow_ups
        is_survival = trial.plan.design.outcome == "survival"
        due: list[Looks] = []
        first_due = self._reports.first_due
        while True:
            if not (reports and is_next(reports[0][0], OUTCOMES)):
                yield first_due()
            now, _, patient, arm, compared_in, value, lost, cured = heappop(reports)
            ledger.now = now
            if lost:
                ledger.dropped_out[patient] = now
                if is_survival:
                    ledger.censored_at[patient] = value
            else:
                ledger.outcome[patient] = value
                ledger.reported[patient] = now
            for each in compared_in:
                follow_up = follow_ups[each]
                comparison = follow_up.comparison
                comparison.pending -= 1
                follow_up.never_reporting -= cured
                if not lost:
                    comparison.observed.append(patient)
                count = len(comparison.observed)
                if count >= all_looks[each].due_outcomes:
                    due.append(all_looks[each])
                if comparison.pending == follow_up.never_reporting or count == follow_up.max_events:
                    follow_up.review()
            if lost:
                trial.bus.publish(Dropout(now / TICKS_PER_DAY, patient, arm))
            elif heard:
                trial.bus.publish(Outcome(now / TICKS_PER_DAY, patient, arm, value))
            if due:
                self._call_looks(due, now)

    def _call_looks(self, due: list[Looks], now: int) -> None:
        trial, reports = self._trial, self._reports.entries
        is_alone = not (self._is_platform or (reports and reports[0][0] == now))
        for looks in due:
            # With patients who never report, the process must also see whether the trial is over.
            is_busy = (
                looks.committee.is_sitting or trial.follow_ups[looks.comparison.arm].never_reporting
            )
            if is_alone and not is_busy and trial.clock.is_next(now, DECISIONS):
                looks.hold_at_once()
            else:
                looks.call()
        due.clear()
