"""One replicate: the parts, wired together on one clock.

A part is built after those that it hands work to, so the wiring runs from the arms to the sites.
"""

from dataclasses import replace
from functools import partial

from trialconduct.analyses.randomization import RandomizationTest
from trialconduct.core.streams import Streams
from trialconduct.engine import reasons
from trialconduct.engine.allocation import Allocation, Follow
from trialconduct.engine.arms import Arms
from trialconduct.engine.baselines import Baselines
from trialconduct.engine.caps import Caps
from trialconduct.engine.changes import Changes
from trialconduct.engine.clock import FINAL, Clock, Process
from trialconduct.engine.endpoint import Endpoint, open_endpoints
from trialconduct.engine.enrollment import Enrollment
from trialconduct.engine.family import Family
from trialconduct.engine.intake import Intake
from trialconduct.engine.outcomes import Outcomes, follow_on_each
from trialconduct.engine.oversight import Oversight, Shared
from trialconduct.engine.platform_allocation import PlatformAllocation
from trialconduct.engine.recurrences import Recurrences
from trialconduct.engine.screening import Screening
from trialconduct.engine.settlement import Settlement
from trialconduct.engine.shared_controls import SharedControls
from trialconduct.engine.sites import Sites
from trialconduct.engine.statistician import Recorder
from trialconduct.plan.multiplicity import Hypothesis
from trialconduct.plan.plan import Plan


class Trial:
    """A plan, played once with these random numbers. After `run`, its parts hold what happened.

    Its `cohort`, `ledger` and `bus` are those of the first outcome.
    """

    _allocation: Allocation

    def __init__(self, plan: Plan, streams: Streams, recorder: Recorder | None = None) -> None:
        self.plan, self.streams = plan, streams
        self._clock = clock = Clock()
        self.endpoints = open_endpoints(plan, streams, clock)
        first, *_ = endpoints = list(self.endpoints.values())
        self.cohort, self.ledger, self.bus = first.cohort, first.ledger, first.bus
        if recorder:
            for each in endpoints:
                each.bus.subscribe_to_all(recorder.record_event)
        self._dice = streams.sequence("randomizer")
        self.randomizer = plan.new_randomizer(self._dice)
        self.bus.subscribe(self.randomizer)
        self.test = None
        if reruns := plan.randomization_test:
            self.test = RandomizationTest(reruns, plan.design, self.ledger, streams)
            self.bus.subscribe(self.test)

        self._controls = SharedControls(self.ledger, self.cohort, plan.controls)
        self._arms = arms = Arms(clock, self.ledger, self.bus, plan, streams, self._controls)
        self._settlements = {arm: Settlement(clock, arms, arm) for arm in plan.arms}
        self.changes = Changes(clock, endpoints, arms, self._settlements, self._reweight)
        shared = Shared(
            clock, self.endpoints, arms, self._settlements, self.changes, self.test, recorder
        )
        self.oversight = {
            Hypothesis(endpoint.name, arm): Oversight(shared, endpoint, comparison)
            for endpoint in endpoints
            for arm, comparison in endpoint.ledger.comparisons.items()
        }
        self.family = plan.multiplicity and Family(clock, plan.multiplicity, self.oversight)
        self.timed_out: list[Oversight] = []
        """The comparisons whose final analysis was forced by the time limit."""

    def run(self) -> "Trial":
        """Play the trial from day 0 until every comparison has had its final analysis."""
        self._bring_patients()
        self._arms.start()
        for each in self._settlements.values():
            each.start()
        self._clock.start(self._keep_time())
        self._clock.run(until=[each.closeout.done for each in self.oversight.values()])
        self.changes.close()
        return self

    def oversight_of(self, arm: int) -> Oversight:
        """The parts that watch over this arm on the first outcome."""
        return self.oversight[Hypothesis(self.plan.design.outcome_name, arm)]

    def _bring_patients(self) -> None:
        """Wire sites -> screening -> caps -> enrollment -> allocation -> outcomes."""
        plan, clock, cohort = self.plan, self._clock, self.cohort
        ledger, bus, arms, follow = self.ledger, self.bus, self._arms, self._follow()
        if plan.design.is_platform:
            self._allocation = PlatformAllocation(
                ledger, bus, cohort, self.randomizer, follow, self._controls, arms
            )
        else:
            self._allocation = Allocation(ledger, bus, cohort, self.randomizer, follow)
        baselines = (
            Baselines(clock, ledger, bus, plan, self.streams, cohort) if plan.delayed else None
        )
        enrollment = Enrollment(clock, ledger, bus, plan, baselines, self._allocation, arms)
        caps = Caps(clock, ledger, bus, plan.network, enrollment) if plan.network.has_caps else None
        intake: Intake = caps or enrollment
        if plan.enrollment.screens:
            intake = Screening(clock, ledger, bus, cohort, intake)
        sites = Sites(clock, ledger, bus, plan, (baselines or cohort).meet, intake, caps)
        sites.start(self.streams)

    def _follow(self) -> Follow:
        """What has a new patient followed for every outcome."""
        first, *others = map(self._outcomes_of, self.endpoints.values())
        return partial(follow_on_each, first, others) if others else first.follow

    def _outcomes_of(self, endpoint: Endpoint) -> Outcomes:
        tallies = {
            arm: self.oversight[Hypothesis(endpoint.name, arm)].tally for arm in self.plan.arms
        }
        following = Recurrences if endpoint.plan.design.outcome == "count" else Outcomes
        return following(self._clock, endpoint.ledger, endpoint.bus, endpoint.cohort, tallies)

    def _reweight(self, weights: tuple[float, ...]) -> None:
        """A new ratio takes a new randomizer, which starts afresh."""
        if weights != self.randomizer.design.weights:
            self.bus.unsubscribe(self.randomizer)
            plan = replace(self.plan, design=replace(self.plan.design, weights=weights))
            self.randomizer = self._allocation.randomizer = plan.new_randomizer(self._dice)
            self.bus.subscribe(self.randomizer)

    def _keep_time(self) -> Process:
        """At the time limit, close enrollment and end all follow-up."""
        terms, limit = self.ledger.terms, -1
        while limit < self.plan.end.time_limit + terms.postponed:
            limit = self.plan.end.time_limit + terms.postponed
            # Last in its instant, so that a trial which ends on the very day has ended by itself.
            yield self._clock.at(limit, FINAL + len(self.plan.design.arms))
        self.timed_out = [
            each for each in self.oversight.values() if not each.comparison.is_analyzed
        ]
        self._arms.close_enrollment(reasons.OUT_OF_TIME)
        for each in self.oversight.values():
            each.follow_up.finish()
