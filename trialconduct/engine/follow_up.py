"""Follow-up: when one comparison has all that it will get, and its final analysis."""

from __future__ import annotations

from typing import TYPE_CHECKING

from trialconduct.core.events import FinalAnalysis, Look
from trialconduct.core.ledger import Comparison
from trialconduct.core.units import NEVER
from trialconduct.engine.arms import PLANNED_END
from trialconduct.engine.clock import FINAL, Process

if TYPE_CHECKING:
    from trialconduct.engine.trial import Trial


class FollowUp:
    def __init__(self, trial: Trial, comparison: Comparison) -> None:
        self._trial, self.comparison = trial, comparison
        self.max_events = trial.plan.end.events
        self.never_reporting = 0
        """Patients in follow-up who will neither have the event nor drop out."""
        self.final: Look | None = None
        self._deadline = NEVER
        self._is_closed = self._finishing = False

    def is_complete(self) -> bool:
        """Whether the plan has no more outcomes to wait for, as far as anyone can know."""
        return (
            (self._is_closed and not self.comparison.pending)
            or len(self.comparison.observed) >= self.max_events
            or self._trial.ledger.now >= self._deadline
        )

    def enrollment_ended(self) -> None:
        trial, patients = self._trial, self.comparison.patients
        self._is_closed = True
        if (length := trial.plan.end.follow_up) < NEVER and patients:
            self._deadline = max(trial.ledger.randomized[patients[-1]] + length, trial.ledger.now)
            trial.clock.start(self._analyze(self._deadline))
        self.review()

    def review(self) -> None:
        """Finish if the plan is complete, or if nothing is left to happen."""
        trial, pending = self._trial, self.comparison.pending
        looks = trial.looks[self.comparison.arm]
        if not pending:
            looks.committee.end_pause()
        is_idle = self._is_closed and pending == self.never_reporting
        has_end_date = self._deadline < NEVER or trial.plan.end.waits_for_limit
        if self.is_complete() or (is_idle and not has_end_date and not looks.has_date_ahead()):
            self.finish()

    def finish(self) -> None:
        """Hold the final analysis at the end of this instant."""
        if not self._finishing:
            self._finishing = True
            self._trial.clock.start(self._analyze(self._trial.ledger.now))

    def _analyze(self, tick: int) -> Process:
        trial, arm = self._trial, self.comparison.arm
        yield trial.clock.at(tick, FINAL + arm)
        if self.final:
            return
        trial.ledger.now, self._finishing = tick, True
        trial.arms.close(arm, PLANNED_END)
        final = trial.looks[arm].look()
        if trial.rerandomization:
            final = final._replace(estimate=trial.rerandomization.test(final.estimate))
        self.final = final
        trial.bus.publish(FinalAnalysis(final.day, arm, final.outcomes, final.estimate))
        trial.end_if_analyzed()
