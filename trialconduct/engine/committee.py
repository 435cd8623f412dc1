"""The committee: it takes its time over a monitor's decision, and may pause before it stops."""

from __future__ import annotations

from collections.abc import Generator
from typing import TYPE_CHECKING, Any

import simpy

from trialconduct.core.events import Look, StopDecided
from trialconduct.core.methods import Monitor, Stop
from trialconduct.core.units import NEVER, TICKS_PER_DAY
from trialconduct.engine.arms import PLANNED_END, STOPPED
from trialconduct.engine.clock import DECISIONS, LOOKS, Agenda, Process
from trialconduct.plan.plan import MonitorPlan

if TYPE_CHECKING:
    from trialconduct.engine.trial import Trial


class Committee:
    """No looks are held while it sits."""

    def __init__(self, trial: Trial, arm: int) -> None:
        self._trial, self._arm = trial, arm
        self.is_sitting = False
        self.stop: Look | None = None
        """The look that stopped the arm."""
        self.stopped_by: Monitor | None = None
        self.stopped_early = False
        self.pauses = self.resumptions = 0
        self._pause_ends: Agenda | None = None

    def act(self, monitor: Monitor, plan: MonitorPlan, look: Look, stop: Stop) -> Process:
        trial, follow_up = self._trial, self._trial.follow_ups[self._arm]
        self.is_sitting = True
        if plan.pauses_for(stop) and not look.last:
            confirmed = yield from self._pause(monitor, plan, look, stop)
            if confirmed is None:
                self.is_sitting = False
                return
            look = confirmed
        self.stop, self.stopped_by = look, monitor if stop.early else None
        early = stop.early and not trial.plan.end.look.reached(look.outcomes, trial.ledger.now)
        delay = plan.decision_ticks if early else 0  # a planned end needs no meeting
        effective = (trial.ledger.now + delay) / TICKS_PER_DAY
        trial.bus.publish(StopDecided(look.day, self._arm, stop.reason, effective))
        yield from self._deliberate(delay)
        self.is_sitting = False
        self.stopped_early = early and not follow_up.is_complete()
        trial.arms.close(self._arm, STOPPED if early else PLANNED_END)
        if plan.ends_follow_up:
            follow_up.finish()
        follow_up.review()

    def end_pause(self) -> None:
        if self._pause_ends:
            self._pause_ends.add((self._trial.ledger.now,))

    def _deliberate(self, delay: int) -> Process:
        tick = self._trial.ledger.now + delay
        yield self._trial.clock.at(tick, DECISIONS + self._arm)
        self._trial.ledger.now = tick

    def _pause(
        self, monitor: Monitor, plan: MonitorPlan, pause: Look, stop: Stop
    ) -> Generator[simpy.Event, Any, Look | None]:
        """Gives the look that confirms the stop, or resumes enrollment."""
        trial, arm = self._trial, self._arm
        looks, follow_up = trial.looks[arm], trial.follow_ups[arm]
        self.pauses += 1
        yield from self._deliberate(plan.decision_ticks)
        self._pause_ends = ends = Agenda(trial.clock, LOOKS + arm)
        trial.arms.pause(arm, stop.reason)
        ends.add((min(trial.ledger.now + (plan.pause_ticks or 0), NEVER),))
        # A pause does not outlast the trial's planned end.
        end = trial.plan.end.look
        ends.add((max(end.tick, trial.ledger.now),))
        looks.due_outcomes = end.outcomes
        if not looks.comparison.pending or len(looks.comparison.observed) >= end.outcomes:
            self.end_pause()
        yield ends.first_due()
        (trial.ledger.now,), self._pause_ends = ends.take(), None
        looks.due_outcomes = NEVER
        if follow_up.final:
            return None
        look = looks.look(stage=pause.stage)
        looks.announce(look, monitor)
        holds = monitor.confirms(pause, look, trial.view)
        if trial.recorder:
            trial.recorder.record_decision(look, monitor, stop if holds else None)
        if holds:
            return look
        self.resumptions += 1
        if not (look.last or end.reached(look.outcomes, trial.ledger.now)):
            yield from self._deliberate(plan.decision_ticks)
        trial.arms.resume(arm)
        return None
