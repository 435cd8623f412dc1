"""An N-of-1 trial's blocks and periods. They take the place of accrual and outcomes.

Each period is entered in the ledger as a patient would be, with its block as its baseline.
"""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING

from scipy import special

from trialconduct import limits
from trialconduct.core.design import CONTROL
from trialconduct.core.events import ArmClosed, Dropout, Outcome
from trialconduct.core.view import View
from trialconduct.engine.clock import DECISIONS, OUTCOMES, Agenda, Process

if TYPE_CHECKING:
    from trialconduct.engine.trial import Trial

LAST_PERIOD = "the last period has begun"
# A period begins after its instant's decisions, so that a stop spares the patient it.
_BEGINNINGS = DECISIONS + limits.ARMS + 1


class Periods:
    def __init__(self, trial: Trial, start: int) -> None:
        assert trial.plan.n_of_1 is not None
        self._trial, self._plan, self._next = trial, trial.plan.n_of_1, start
        self._comparison = trial.ledger.comparisons[1]
        self._awaited: Counter[int] = Counter()
        """By block: results still to come, and one more while it may yet begin a period."""
        self._latest: dict[int, int] = {}
        self._running: int | None = None
        self._results = Agenda(trial.clock, OUTCOMES)
        trial.bus.listeners[ArmClosed].append(self._cut_short)
        trial.clock.start(self._run_blocks())
        trial.clock.start(self._collect())

    def _run_blocks(self) -> Process:
        trial, plan = self._trial, self._plan
        levels = plan.block_sd * special.ndtri(trial.streams.first("blocks", plan.blocks))
        for block, level in enumerate(levels.tolist(), 1):
            yield trial.clock.start(self._run_periods(block, level))
            if trial.enrollment.closed:
                return
        trial.enrollment.close(LAST_PERIOD)

    def _run_periods(self, block: int, level: float) -> Process:
        trial, plan, ledger, cohort = (
            self._trial,
            self._plan,
            self._trial.ledger,
            self._trial.cohort,
        )
        for _ in range(plan.periods_per_block):
            yield trial.clock.at(self._next, _BEGINNINGS)
            if trial.enrollment.closed:
                return
            if self._running is None:
                self._running, self._awaited[block] = block, 1
                self._comparison.pending += 1
            ledger.now, period = self._next, len(ledger.arrived)
            ledger.arrived.append(ledger.now)
            ledger.baseline.append((*cohort.meet(period, 0, ledger.now), float(block)))
            carried = plan.carryover * cohort.effects[ledger.arm.get(period - 1, CONTROL)]
            cohort.predictor[period] += level + carried
            trial.allocation.randomize(period, trial.arms.open)
            self._next += plan.period_ticks + plan.washout_ticks
        self._cut_short()

    def _cut_short(self, event: ArmClosed | None = None, view: View | None = None) -> None:
        """The running block begins no more periods."""
        block, self._running = self._running, None
        if block is not None:
            self._settle(block)

    def follow(self, period: int, arm: int, compared_in: tuple[int, ...]) -> None:
        ledger, cohort = self._trial.ledger, self._trial.cohort
        cohort.add_drift(period, ledger.now)
        wait, value, missed, _ = cohort.fate(period, arm)
        self._comparison.patients.append(period)
        self._awaited[int(ledger.baseline[period][0])] += 1
        self._results.add((ledger.now + self._plan.period_ticks + wait, period, arm, value, missed))

    def _collect(self) -> Process:
        trial, ledger = self._trial, self._trial.ledger
        while True:
            yield self._results.first_due()
            ledger.now, period, arm, value, missed = self._results.take()
            block = int(ledger.baseline[period][0])
            if missed:
                ledger.dropped_out[period] = ledger.now
                trial.bus.publish(Dropout(trial.view.day, period, arm))
            else:
                ledger.outcome[period], ledger.reported[period] = value, ledger.now
                self._latest[block] = period
                trial.bus.publish(Outcome(trial.view.day, period, arm, value))
            self._settle(block)

    def _settle(self, block: int) -> None:
        self._awaited[block] -= 1
        if not self._awaited[block]:
            comparison, looks = self._comparison, self._trial.looks[1]
            comparison.pending -= 1
            if block in self._latest:
                comparison.observed.append(self._latest[block])
            if len(comparison.observed) >= looks.due_outcomes:
                looks.call()
            self._trial.follow_ups[1].review()
