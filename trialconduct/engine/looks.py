"""Looks: one comparison's interim analyses, each put to the monitor whose look it is."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import simpy

from trialconduct.core.changes import Change
from trialconduct.core.events import Look
from trialconduct.core.ledger import Comparison
from trialconduct.core.methods import Decision, LookAgain, Monitor, Stop
from trialconduct.core.units import NEVER
from trialconduct.engine.clock import LOOKS, Clock, Process
from trialconduct.engine.committee import Committee, Recommendation
from trialconduct.engine.follow_up import FollowUp
from trialconduct.engine.look_rules import LookRules
from trialconduct.engine.statistician import Statistician
from trialconduct.engine.tally import Tally
from trialconduct.engine.timetable import Timetable
from trialconduct.plan.plan import MonitorPlan


class ScheduledMonitor(NamedTuple):
    """A monitor, with the terms that it works under and the looks that it has to come."""

    monitor: Monitor
    plan: MonitorPlan
    timetable: Timetable


class Looks:
    """Holds the looks from the arm's opening until it is stopped or finally analyzed."""

    def __init__(
        self,
        clock: Clock,
        comparison: Comparison,
        monitors: Sequence[ScheduledMonitor],
        tally: Tally,
        statistician: Statistician,
        committee: Committee,
        follow_up: FollowUp,
        rules: LookRules,
        consider_change: Callable[[MonitorPlan, Look, Decision | None], None],
    ) -> None:
        self._clock, self._comparison, self._monitors = clock, comparison, monitors
        self._tally, self._statistician = tally, statistician
        self._committee, self._follow_up, self._rules = committee, follow_up, rules
        self._consider_change = consider_change

    def start(self, arm_opened: simpy.Event) -> None:
        """Set the looks going, from the arm's opening."""
        self._clock.start(self._monitor(arm_opened))

    def _monitor(self, arm_opened: simpy.Event) -> Process:
        """Wait for a look to fall due, hold it, and take any call for a stop to the committee."""
        clock, comparison = self._clock, self._comparison
        yield arm_opened
        if clock.now:
            for each in self._monitors:
                each.timetable.skip_to(clock.now)
        while not self._committee.stop:
            yield self._next_look()
            yield clock.at(clock.now, LOOKS + comparison.arm)  # when all this instant's data are in
            if comparison.is_analyzed or comparison.is_cut_short or self._committee.stop:
                return
            if recommendations := self._hold_due_looks():
                # No looks are held while it sits. One that falls due is made up for afterwards.
                yield from self._committee.consider(recommendations)

    def _next_look(self) -> simpy.Event:
        """The event that a count or a date comes, or that a date moves."""
        count, date = NEVER, NEVER
        for _, _, timetable in self._monitors:
            count = min(count, timetable.next_count)
            date = min(date, timetable.next_date)
        self._follow_up.keep_open_for(self._awaited_date)
        enough = self._tally.reaches(count)
        if self._rules.has_rules:
            enough |= self._rules.redated
        if date == NEVER:
            return enough
        return enough | self._clock.at(date, LOOKS + self._comparison.arm)

    def _awaited_date(self) -> int:
        """The last look that is worth waiting for, even if no event is left to come."""
        self._rules.review()  # follow-up hears of an outcome before the bus does
        return max((each.timetable.awaited_date for each in self._monitors), default=0)

    def _hold_due_looks(self) -> list[Recommendation]:
        now, outcomes, recommendations = self._clock.now, self._comparison.counted, []
        for monitor, plan, timetable in self._monitors:
            is_scheduled, is_requested = timetable.pass_due(outcomes, now)
            if not (is_scheduled or is_requested):
                continue
            look = self._statistician.analyze(is_scheduled, timetable.stage)
            decision = self._statistician.ask(monitor, look)
            if isinstance(decision, Stop):
                if decision.early and now + plan.decision_ticks < plan.acts_from:
                    continue
                recommendations.append(Recommendation(monitor, plan, look, decision))
            elif isinstance(decision, LookAgain):
                timetable.request(decision, outcomes, now)
            if plan.change_rules or isinstance(decision, Change):
                self._consider_change(plan, look, decision)
        return recommendations
