"""Looks: one comparison's interim analyses, the committee's decision and the final analysis."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from trialconduct.core import limits
from trialconduct.core.errors import MethodError
from trialconduct.core.events import FinalAnalysis, Look, StopDecided
from trialconduct.core.ledger import Comparison
from trialconduct.core.methods import LookAgain, Monitor, Stop
from trialconduct.core.units import NEVER, TICKS_PER_DAY
from trialconduct.engine.arms import STOPPED
from trialconduct.engine.clock import DECISIONS, FINAL, LOOKS, Agenda, Process
from trialconduct.engine.plan import MonitorPlan
from trialconduct.engine.timetable import Timetable

if TYPE_CHECKING:
    from trialconduct.engine.trial import Trial


class Watch(NamedTuple):
    monitor: Monitor
    timetable: Timetable
    plan: MonitorPlan


class Looks:
    def __init__(self, trial: Trial, comparison: Comparison) -> None:
        self._trial, self.comparison = trial, comparison
        self.watches = [
            Watch(plan.kind(plan.settings, trial.plan.design), Timetable(plan.schedule), plan)
            for plan in trial.plan.monitors
        ]
        self.held = 0
        self.stopped_early = False
        self.stop: Look | None = None
        self.final: Look | None = None
        self.due_outcomes = self._due_tick = NEVER
        self._finishing = False
        self._calls = Agenda(trial.clock, LOOKS + comparison.arm)
        for watch in self.watches:
            trial.bus.subscribe(watch.monitor)
        if self.watches:
            trial.clock.process(self._monitor())

    def call(self) -> None:
        """Enough outcomes are in: look once this instant's others are in too."""
        self.due_outcomes = NEVER
        self._calls.add((self._trial.ledger.now,))

    def finish_if_complete(self) -> None:
        if self._is_complete():
            self.finish()

    def finish(self) -> None:
        """Hold the final analysis at the end of this instant."""
        if not self._finishing:
            self._finishing = True
            self._trial.clock.process(self._analyze())

    def _is_complete(self) -> bool:
        return not self.comparison.pending and self.comparison.arm in self._trial.arms.closed

    def _look(self, scheduled: bool) -> Look:
        comparison, now = self.comparison, self._trial.ledger.now
        outcomes = len(comparison.observed)
        estimate = comparison.analysis.estimate(outcomes, now)
        day = now / TICKS_PER_DAY
        return Look(day, comparison.arm, outcomes, estimate, scheduled, self._is_complete())

    def _monitor(self) -> Process:
        ledger, observed = self._trial.ledger, self.comparison.observed
        while not self.stop:
            self._await_next()
            yield self._calls.first_due()
            if self.final:
                return
            (now,) = self._calls.take()
            ledger.now, outcomes = now, len(observed)
            for watch in self.watches:
                if not self.stop and watch.timetable.is_due(outcomes, now):
                    self._consult(watch, self._look(watch.timetable.advance(outcomes, now)))

    def _await_next(self) -> None:
        outcomes = tick = NEVER
        for _, timetable, _ in self.watches:
            if timetable.due_outcomes < outcomes:
                outcomes = timetable.due_outcomes
            if timetable.due_tick < tick:
                tick = timetable.due_tick
        self.due_outcomes = outcomes
        if tick != self._due_tick and tick < NEVER:
            self._due_tick = tick
            self._calls.add((tick,))

    def _consult(self, watch: Watch, look: Look) -> None:
        trial, monitor = self._trial, watch.monitor
        self.held += 1
        if self.held > limits.LOOKS:
            raise MethodError(f"'{monitor.name}' looked over {limits.LOOKS:,} times in one trial")
        if trial.bus.listeners[Look]:
            trial.bus.publish(look)
        decision = monitor.decide(look, trial.view)
        if trial.recorder:
            trial.recorder.record_decision(look, monitor, decision)
        if decision is None:
            return
        if isinstance(decision, LookAgain):
            watch.timetable.add(decision, look.outcomes, trial.ledger.now)
        elif isinstance(decision, Stop):
            self.stop = look
            effective = trial.ledger.now + watch.plan.decision_ticks
            day = effective / TICKS_PER_DAY
            trial.bus.publish(StopDecided(look.day, look.arm, decision.reason, day))
            trial.clock.process(self._take_effect(effective, watch.plan))
        else:
            raise MethodError(
                f"the monitor '{monitor.name}' returned {decision!r}; "
                "it must return Stop(reason), LookAgain(...) or None"
            )

    def _take_effect(self, tick: int, plan: MonitorPlan) -> Process:
        trial, arm = self._trial, self.comparison.arm
        yield trial.clock.at(tick, DECISIONS + arm)
        trial.ledger.now = tick
        self.stopped_early = not self._is_complete()
        trial.arms.close(arm, STOPPED)
        if plan.ends_follow_up:
            self.finish()

    def _analyze(self) -> Process:
        trial = self._trial
        yield trial.clock.at(trial.ledger.now, FINAL + self.comparison.arm)
        self.final = final = self._look(scheduled=False)
        trial.bus.publish(FinalAnalysis(final.day, final.arm, final.outcomes, final.estimate))
        trial.end_if_analyzed()
