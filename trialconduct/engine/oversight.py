"""Oversight: the wiring of the parts that watch over one arm on one outcome."""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

from trialconduct.analyses.randomization import RandomizationTest
from trialconduct.core.events import ChangeMade, Look
from trialconduct.core.ledger import Comparison
from trialconduct.core.methods import Monitor
from trialconduct.engine.arms import Arms
from trialconduct.engine.changes import Changes
from trialconduct.engine.clock import Clock
from trialconduct.engine.closeout import Closeout
from trialconduct.engine.committee import Committee
from trialconduct.engine.endpoint import Endpoint
from trialconduct.engine.follow_up import FollowUp
from trialconduct.engine.look_rules import LookRules
from trialconduct.engine.looks import Looks, ScheduledMonitor
from trialconduct.engine.meetings import MeetingTimetable
from trialconduct.engine.narrow_interval import NarrowIntervalTimetable
from trialconduct.engine.settlement import Settlement
from trialconduct.engine.statistician import Recorder, Statistician
from trialconduct.engine.tally import Tally
from trialconduct.engine.timetable import Timetable
from trialconduct.plan.ending import PlannedEnd
from trialconduct.plan.plan import MonitorPlan
from trialconduct.plan.schedule import Milestone


class Shared(NamedTuple):
    """The parts of the whole trial that every comparison's oversight uses."""

    clock: Clock
    endpoints: Mapping[str, Endpoint]
    arms: Arms
    settlements: Mapping[int, Settlement]
    changes: Changes
    test: RandomizationTest | None
    recorder: Recorder | None


class Oversight:
    """Wires tally -> looks -> committee, and follow-up -> closeout, and both to the settlement."""

    def __init__(self, shared: Shared, endpoint: Endpoint, comparison: Comparison) -> None:
        self._shared, self.endpoint, self.comparison = shared, endpoint, comparison
        clock, arms, arm = shared.clock, shared.arms, comparison.arm
        plan, ledger, bus = endpoint.plan, endpoint.ledger, endpoint.bus
        comparison.new_analysis = plan.new_analysis
        comparison.analysis = plan.new_analysis(ledger, comparison)
        comparison.hindsight = plan.new_analysis(ledger, comparison)
        monitors = [
            ScheduledMonitor(each.new_monitor(plan.design, arm), each, _timetable(each, comparison))
            for each in plan.monitors
        ]
        self.monitors: list[Monitor] = [each.monitor for each in monitors]
        self.timetables = [each.timetable for each in monitors]
        for each in self.monitors:
            bus.subscribe(each)
        self.rules = rules = self._look_rules(self.timetables, plan.end)

        self.settlement = settlement = shared.settlements[arm]
        self.follow_up = follow_up = FollowUp(clock, ledger, comparison, plan.end, arms.closed[arm])
        settlement.add(comparison, follow_up, plan.is_hypothesis)
        for rule in plan.ends_with:
            of_another = self._look_rules([], plan.end._replace(look=Milestone(rule=rule)))
            follow_up.finish_on(of_another.final_look_comes())
        self.tally = tally = Tally(clock, comparison, follow_up)
        self.statistician = analyst = Statistician(
            clock, bus, comparison, follow_up, rules, shared.recorder
        )
        self.closeout = Closeout(
            clock, bus, comparison, analyst, shared.test, settlement, follow_up.is_over
        )
        self.committee = committee = Committee(
            clock, bus, comparison, rules, tally, analyst, follow_up, settlement
        )
        consider_change = partial(shared.changes.consider, endpoint)
        looks = Looks(
            clock,
            comparison,
            monitors,
            tally,
            analyst,
            committee,
            follow_up,
            rules,
            consider_change,
        )
        looks.start(arms.opened[arm])

    @property
    def stop(self) -> Look | None:
        """The look at which it was stopped. For one that was given up, that is its last."""
        is_cut_short = self.comparison.is_cut_short and self.comparison.is_analyzed
        return self.committee.stop or (self.closeout.final if is_cut_short else None)

    @property
    def stopped_by(self) -> int:
        """The number, from 1, of the monitor that called for an early stop; 0 if none did."""
        monitor = self.committee.stopped_by
        return self.monitors.index(monitor) + 1 if monitor else 0

    def _look_rules(self, timetables: list[Timetable], end: PlannedEnd) -> LookRules:
        """Rules for these looks, which hear of every outcome that they count."""
        shared, endpoint = self._shared, self.endpoint
        rules = LookRules(shared.clock, endpoint.ledger, self.comparison, timetables, end)
        endpoint.bus.listen(ChangeMade, rules.postpone)
        for name in rules.outcomes_counted:
            shared.endpoints[name or endpoint.name].bus.subscribe(rules)
        return rules


def _timetable(monitor: MonitorPlan, comparison: Comparison) -> Timetable:
    """A new timetable, of the kind that the monitor's looks need."""
    schedule = monitor.schedule
    if monitor.narrow_enough:
        return NarrowIntervalTimetable(schedule, monitor.narrow_enough, comparison)
    return MeetingTimetable(schedule) if schedule.meetings.cuts else Timetable(schedule)
