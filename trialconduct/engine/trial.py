"""One replicate: the parts, wired together on one clock.

A part is built after those that it hands work to, so the wiring runs from the arms to the sites.
"""

from typing import NamedTuple

from trialconduct.analyses.randomization import RandomizationTest
from trialconduct.core.events import Bus
from trialconduct.core.ledger import Comparison, Ledger
from trialconduct.core.methods import Monitor
from trialconduct.core.streams import Streams
from trialconduct.core.view import View
from trialconduct.engine import reasons
from trialconduct.engine.allocation import Allocation
from trialconduct.engine.arms import Arms
from trialconduct.engine.baselines import Baselines
from trialconduct.engine.caps import Caps
from trialconduct.engine.clock import FINAL, Clock, Process
from trialconduct.engine.closeout import Closeout
from trialconduct.engine.committee import Committee
from trialconduct.engine.enrollment import Enrollment
from trialconduct.engine.follow_up import FollowUp
from trialconduct.engine.intake import Intake
from trialconduct.engine.look_rules import LookRules
from trialconduct.engine.looks import Looks, ScheduledMonitor
from trialconduct.engine.meetings import MeetingTimetable
from trialconduct.engine.narrow_interval import NarrowIntervalTimetable
from trialconduct.engine.outcomes import Outcomes
from trialconduct.engine.platform_allocation import PlatformAllocation
from trialconduct.engine.recurrences import Recurrences
from trialconduct.engine.screening import Screening
from trialconduct.engine.shared_controls import SharedControls
from trialconduct.engine.sites import Sites
from trialconduct.engine.statistician import Recorder, Statistician
from trialconduct.engine.tally import Tally
from trialconduct.engine.timetable import Timetable
from trialconduct.plan.cohort import Cohort
from trialconduct.plan.plan import MonitorPlan, Plan


class Oversight(NamedTuple):
    """The parts that watch over one experimental arm's comparison with its controls."""

    monitors: list[Monitor]
    timetables: list[Timetable]
    tally: Tally
    follow_up: FollowUp
    statistician: Statistician
    committee: Committee
    closeout: Closeout
    rules: LookRules


class Trial:
    """A plan, played once with these random numbers. After `run`, its parts hold what happened."""

    def __init__(self, plan: Plan, streams: Streams, recorder: Recorder | None = None) -> None:
        self.plan, self.streams, self._recorder = plan, streams, recorder
        self._clock = clock = Clock()
        self.cohort = Cohort(plan, streams)
        self.ledger = ledger = Ledger(len(plan.design.arms), lambda: clock.now)
        self.bus = bus = Bus(View(ledger, plan.design))
        if recorder:
            bus.subscribe_to_all(recorder.record_event)
        self.randomizer = plan.new_randomizer(streams.sequence("randomizer"))
        bus.subscribe(self.randomizer)
        self.test = None
        if reruns := plan.randomization_test:
            self.test = RandomizationTest(reruns, plan.design, ledger, streams)
            bus.subscribe(self.test)

        self._controls = SharedControls(ledger, self.cohort, plan.controls)
        self._arms = Arms(clock, ledger, bus, plan, streams, self._controls)
        self.oversight = {arm: self._oversee(each) for arm, each in ledger.comparisons.items()}
        self.timed_out: set[int] = set()
        """The arms whose final analysis was forced by the time limit."""

    def run(self) -> "Trial":
        """Play the trial from day 0 until every arm has had its final analysis."""
        self._bring_patients()
        self._arms.start()
        self._clock.start(self._keep_time())
        self._clock.run(until=[each.closeout.done for each in self.oversight.values()])
        return self

    def _oversee(self, comparison: Comparison) -> Oversight:
        """Wire tally -> looks -> committee -> arms, and follow-up -> closeout, for one arm."""
        plan, clock, ledger, bus = self.plan, self._clock, self.ledger, self.bus
        arms, arm = self._arms, comparison.arm
        comparison.analysis = plan.new_analysis(ledger, comparison)
        comparison.hindsight = plan.new_analysis(ledger, comparison)
        monitors = [
            ScheduledMonitor(each.new_monitor(plan.design, arm), each, _timetable(each, comparison))
            for each in plan.monitors
        ]
        for each in monitors:
            bus.subscribe(each.monitor)
        timetables = [each.timetable for each in monitors]
        rules = LookRules(clock, ledger, comparison, timetables, plan.end)
        if rules.has_rules:
            bus.subscribe(rules)

        follow_up = FollowUp(clock, ledger, comparison, plan.end, arms.closed[arm])
        tally = Tally(clock, comparison, follow_up)
        statistician = Statistician(clock, bus, comparison, follow_up, self._recorder)
        closeout = Closeout(
            clock, bus, comparison, statistician, self.test, arms, follow_up.is_over
        )
        committee = Committee(clock, bus, comparison, rules, tally, statistician, follow_up, arms)
        looks = Looks(clock, comparison, monitors, tally, statistician, committee, follow_up, rules)
        looks.start(arms.opened[arm])
        own = [each.monitor for each in monitors]
        return Oversight(
            own, timetables, tally, follow_up, statistician, committee, closeout, rules
        )

    def _bring_patients(self) -> None:
        """Wire sites -> screening -> caps -> enrollment -> allocation -> outcomes."""
        plan, clock, ledger, bus, cohort = (
            self.plan,
            self._clock,
            self.ledger,
            self.bus,
            self.cohort,
        )
        tallies = {arm: each.tally for arm, each in self.oversight.items()}
        following = Recurrences if plan.design.outcome == "count" else Outcomes
        outcomes = following(clock, ledger, bus, cohort, tallies)
        if plan.design.is_platform:
            allocation: Allocation = PlatformAllocation(
                ledger, bus, cohort, self.randomizer, outcomes.follow, self._controls, self._arms
            )
        else:
            allocation = Allocation(ledger, bus, cohort, self.randomizer, outcomes.follow)
        baselines = (
            Baselines(clock, ledger, bus, plan, self.streams, cohort) if plan.delayed else None
        )
        enrollment = Enrollment(clock, ledger, bus, plan, baselines, allocation, self._arms)
        caps = Caps(clock, ledger, bus, plan.network, enrollment) if plan.network.has_caps else None
        intake: Intake = caps or enrollment
        if plan.enrollment.screens:
            intake = Screening(clock, ledger, bus, cohort, intake)
        sites = Sites(clock, ledger, bus, plan, (baselines or cohort).meet, intake, caps)
        sites.start(self.streams)

    def _keep_time(self) -> Process:
        """At the time limit, close enrollment and end all follow-up."""
        # Last in its instant, so that a trial which ends on the very day has ended by itself.
        yield self._clock.at(self.plan.end.time_limit, FINAL + len(self.plan.design.arms))
        comparisons = self.ledger.comparisons.values()
        self.timed_out = {each.arm for each in comparisons if not each.is_analyzed}
        self._arms.close_enrollment(reasons.OUT_OF_TIME)
        for each in self.oversight.values():
            each.follow_up.finish()


def _timetable(monitor: MonitorPlan, comparison: Comparison) -> Timetable:
    """A new timetable, of the kind that the monitor's looks need."""
    schedule = monitor.schedule
    if monitor.narrow_enough:
        return NarrowIntervalTimetable(schedule, monitor.narrow_enough, comparison)
    return MeetingTimetable(schedule) if schedule.meetings.cuts else Timetable(schedule)
