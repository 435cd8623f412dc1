"""Looks: one comparison's interim analyses, each put to the monitor whose look it is."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from trialconduct import limits
from trialconduct.core.errors import MethodError
from trialconduct.core.events import Look
from trialconduct.core.ledger import Comparison
from trialconduct.core.methods import LookAgain, Monitor, Stop
from trialconduct.core.units import NEVER, TICKS_PER_DAY
from trialconduct.engine.clock import LOOKS, Agenda, Process
from trialconduct.engine.committee import Committee
from trialconduct.engine.timetable import Timetable
from trialconduct.plan.plan import MonitorPlan

if TYPE_CHECKING:
    from trialconduct.engine.trial import Trial


class Watch(NamedTuple):
    monitor: Monitor
    timetable: Timetable
    plan: MonitorPlan


Called = tuple[Monitor, MonitorPlan, Look, Stop]


class Looks:
    def __init__(self, trial: Trial, comparison: Comparison) -> None:
        self._trial, self.comparison = trial, comparison
        self._follow_up = trial.follow_ups[comparison.arm]
        self.watches = [
            Watch(
                plan.kind(plan.settings, trial.plan.design, plan.expectations.get(comparison.arm)),
                Timetable(plan.schedule),
                plan,
            )
            for plan in trial.plan.monitors
        ]
        self.committee = Committee(trial, comparison.arm)
        self.held = 0
        self._stops: list[Called] = []
        """Called for by a look held at once, for the process to take to the committee."""
        self.due_outcomes = self._due_tick = NEVER
        self._calls = Agenda(trial.clock, LOOKS + comparison.arm)
        for watch in self.watches:
            trial.bus.subscribe(watch.monitor)

    def start(self) -> None:
        """The arm has opened. Looks dated before now are not held."""
        if now := self._trial.ledger.now:
            for watch in self.watches:
                watch.timetable.advance(0, now)
        if self.watches:
            self._await_next()
            self._trial.clock.start(self._monitor())

    def call(self) -> None:
        """Enough outcomes are in: look once this instant's others are in too."""
        self.due_outcomes = NEVER
        self.committee.end_pause()
        self._calls.add((self._trial.ledger.now,))

    def has_date_ahead(self) -> bool:
        if self.committee.is_sitting:
            return True
        now = self._trial.ledger.now
        return not self.committee.stop and any(
            w.timetable.has_date_ahead(now) for w in self.watches
        )

    def look(self, scheduled: bool = False, stage: int = 0) -> Look:
        comparison, now = self.comparison, self._trial.ledger.now
        outcomes = len(comparison.observed)
        estimate = comparison.analysis.estimate(outcomes, now)
        last = self._follow_up.is_complete()
        fields = now / TICKS_PER_DAY, comparison.arm, outcomes, estimate, scheduled, last, stage
        return tuple.__new__(Look, fields)  # twice as quick as the class's own constructor

    def announce(self, look: Look, monitor: Monitor) -> None:
        self.held += 1
        if self.held > limits.LOOKS:
            raise MethodError(f"'{monitor.name}' looked over {limits.LOOKS:,} times in one trial")
        if self._trial.bus.listeners[Look]:
            self._trial.bus.publish(look)

    def hold_at_once(self) -> None:
        """Spares waking the process, when nothing else is left to happen before the look."""
        self._stops = self._hold_due_looks()
        if self._stops:
            self.call()
        else:
            self._await_next()

    def _monitor(self) -> Process:
        ledger, follow_up = self._trial.ledger, self._follow_up
        while not self.committee.stop:
            self._await_next()
            yield self._calls.first_due()
            if follow_up.final:
                return
            # A date that fell in a pause is made up for now.
            ledger.now = max(*self._calls.take(), ledger.now)
            stops, self._stops = self._stops or self._hold_due_looks(), []
            if stops:
                self.due_outcomes = NEVER
                # The first listed is heard, but an outright stop goes before a pause.
                yield from self.committee.act(*min(stops, key=lambda s: s[1].pauses_for(s[3])))
                if not self.committee.stop:
                    self.call()
            if follow_up.never_reporting:
                follow_up.review()

    def _hold_due_looks(self) -> list[Called]:
        now, outcomes, stops = self._trial.ledger.now, len(self.comparison.observed), []
        for watch in self.watches:
            timetable = watch.timetable
            if timetable.is_due(outcomes, now):
                look = self.look(timetable.advance(outcomes, now), timetable.stage)
                if stop := self._consult(watch, look):
                    stops.append((watch.monitor, watch.plan, look, stop))
        return stops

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

    def _consult(self, watch: Watch, look: Look) -> Stop | None:
        trial, monitor = self._trial, watch.monitor
        self.announce(look, monitor)
        decision = monitor.decide(look, trial.view)
        if trial.recorder:
            trial.recorder.record_decision(look, monitor, decision)
        if decision is None or isinstance(decision, Stop):
            return decision
        if isinstance(decision, LookAgain):
            watch.timetable.add(decision, look.outcomes, trial.ledger.now)
            return None
        raise MethodError(
            f"the monitor '{monitor.name}' returned {decision!r}; "
            "it must return Stop(reason), LookAgain(...) or None"
        )
