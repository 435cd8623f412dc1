"""Baselines: values that come back late or never, and what stands in for them meanwhile."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from trialconduct.analyses.imputation import Imputer
from trialconduct.core.distributions import draw_ticks
from trialconduct.core.events import BaselineRevised
from trialconduct.core.streams import CHUNK
from trialconduct.engine.clock import SCREENING, Agenda, Process
from trialconduct.plan.draws import chance, listed

if TYPE_CHECKING:
    from trialconduct.engine.trial import Trial


class Baselines:
    def __init__(self, trial: Trial) -> None:
        self._trial, plan = trial, trial.plan
        self._imputers = {
            position: Imputer(trial.ledger, plan.design, position, trial.streams)
            for position, delayed in plan.delayed.items()
            if delayed.is_used
        }
        self._waits: dict[int, list[int]] = {position: [] for position in plan.delayed}
        self._is_missing: dict[int, list[bool]] = {position: [] for position in plan.delayed}
        self._blanks: set[int] = set()
        """Randomized before anyone had a value to lend them."""
        self._results = Agenda(trial.clock, SCREENING + 1)
        trial.clock.start(self._report())

    def meet(self, patient: int, site: int, tick: int) -> tuple[float, ...]:
        """What is known of a patient on arrival."""
        truth = self._trial.cohort.meet(patient, site, tick)
        known = list(truth)
        if patient % CHUNK == 0:
            self._draw(patient // CHUNK)
        for position, waits in self._waits.items():
            is_missing = self._is_missing[position][patient] or math.isnan(truth[position])
            if is_missing or waits[patient]:
                known[position] = math.nan
                self._trial.ledger.unknown.add((patient, position))
                if not is_missing:
                    self._results.add((tick + waits[patient], patient, position, truth[position]))
        return tuple(known)

    def impute(self, patients: list[int]) -> None:
        """Fill in what is unknown of those about to be randomized."""
        self._fill_blanks()
        self._blanks.update(patient for patient in patients if not self._fill(patient))

    def _fill_blanks(self) -> None:
        for patient in sorted(self._blanks):
            if self._fill(patient):
                self._blanks.remove(patient)
                self._announce(patient)

    def _fill(self, patient: int) -> bool:
        found = True
        for position, imputer in self._imputers.items():
            if (patient, position) in self._trial.ledger.unknown:
                value = imputer.impute(patient)
                found &= value is not None
                self._set(patient, position, value or 0.0)
        return found

    def _set(self, patient: int, position: int, value: float) -> None:
        baseline = self._trial.ledger.baseline
        baseline[patient] = (
            *baseline[patient][:position],
            value,
            *baseline[patient][position + 1 :],
        )

    def _announce(self, patient: int) -> None:
        trial = self._trial
        trial.ledger.revisions += patient in trial.ledger.outcome
        trial.bus.publish(BaselineRevised(trial.view.day, patient))

    def _draw(self, chunk: int) -> None:
        plan, streams = self._trial.plan, self._trial.streams
        for position, (after, missing, _) in plan.delayed.items():
            name = plan.design.covariates[position].name
            self._waits[position] += listed(draw_ticks(after, streams, f"wait for {name}", chunk))
            self._is_missing[position] += listed(chance(missing, streams, f"{name} missing", chunk))

    def _report(self) -> Process:
        ledger = self._trial.ledger
        while True:
            yield self._results.first_due()
            ledger.now, patient, position, value = self._results.take()
            ledger.unknown.remove((patient, position))
            self._set(patient, position, value)
            self._announce(patient)
            self._fill_blanks()
            if not self._results.entries and self._trial.enrollment.closed:
                self._impute_missing_again()

    def _impute_missing_again(self) -> None:
        """Those who never get a value had few donors to choose from, or one; now all are in."""
        for imputer in self._imputers.values():
            imputer.fit()
        ledger = self._trial.ledger
        for patient in sorted({patient for patient, _ in ledger.unknown} & ledger.arm.keys()):
            self._fill(patient)
            self._announce(patient)
