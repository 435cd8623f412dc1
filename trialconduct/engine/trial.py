"""One replicate: the processes, put on one clock."""

from typing import Protocol

from trialconduct.core.events import Bus, Event, Look
from trialconduct.core.ledger import Ledger
from trialconduct.core.methods import Decision, Monitor
from trialconduct.core.streams import Streams
from trialconduct.core.view import View
from trialconduct.engine.accrual import Accrual
from trialconduct.engine.allocation import Allocation, PlatformAllocation
from trialconduct.engine.arms import Arms
from trialconduct.engine.baselines import Baselines
from trialconduct.engine.clock import FINAL, Clock, Process
from trialconduct.engine.enrollment import Enrollment
from trialconduct.engine.follow_up import FollowUp
from trialconduct.engine.looks import Looks
from trialconduct.engine.outcomes import Outcomes
from trialconduct.engine.periods import Periods
from trialconduct.engine.rerandomization import Rerandomization
from trialconduct.engine.screening import Screening
from trialconduct.plan.cohort import Cohort
from trialconduct.plan.plan import Plan

OUT_OF_TIME = "the time limit is reached"


class Recorder(Protocol):
    """Keeps a trace."""

    def record_event(self, event: Event, view: View) -> None: ...

    def record_decision(self, look: Look, monitor: Monitor, decision: Decision | None) -> None: ...


class Trial:
    def __init__(
        self,
        plan: Plan,
        replicate: int,
        recorder: Recorder | None = None,
        member: int = 0,
        start: int = 0,
    ) -> None:
        """`member` and `start` place one patient's trial in an N-of-1 series."""
        self.plan, self.replicate, self.recorder = plan, replicate, recorder
        self.clock = Clock()
        self.streams = Streams(plan.seed, replicate, member)
        self.cohort = Cohort(plan, self.streams)
        self.ledger = ledger = Ledger(len(plan.design.arms))
        for comparison in ledger.comparisons.values():
            comparison.analysis = plan.analysis(ledger, comparison)
            comparison.hindsight = plan.analysis(ledger, comparison)
        self.view = View(ledger, plan.design)
        self.bus = Bus(self.view)
        if recorder:
            self.bus.subscribe_to_all(recorder.record_event)
        self.timed_out: set[int] = set()
        """Arms whose final analysis was forced by `max_duration`."""
        self._ended = self.clock.event()

        self.arms = Arms(self)
        self.allocation = (PlatformAllocation if plan.design.is_platform else Allocation)(self)
        self.follow_ups = {arm: FollowUp(self, each) for arm, each in ledger.comparisons.items()}
        self.looks = {arm: Looks(self, each) for arm, each in ledger.comparisons.items()}
        self.baselines = Baselines(self) if plan.delayed else None
        self.rerandomization = Rerandomization(self) if plan.randomization_test else None
        self.outcomes = Periods(self, start) if plan.n_of_1 else Outcomes(self)
        self.enrollment = Enrollment(self)
        self.screening = Screening(self)
        self.accrual = Accrual(self)
        self.arms.start()
        self.clock.start(self._keep_time())

    def run(self) -> "Trial":
        self.clock.run(until=self._ended)
        return self

    def release(self) -> None:
        """Free the patients' records at once, sparing the garbage collector a walk through them."""
        self.clock.dismiss()
        parts = self.allocation, self.enrollment, self.outcomes, *self.looks.values()
        for holder in (self.cohort, self.ledger, *parts, self):
            vars(holder).clear()

    def end_if_analyzed(self) -> None:
        if not self._ended.triggered and all(each.final for each in self.follow_ups.values()):
            self._ended.succeed()

    def _keep_time(self) -> Process:
        # Last in its instant, so that a trial which ends on the very day has ended by itself.
        yield self.clock.at(self.plan.end.time_limit, FINAL + len(self.plan.design.arms))
        self.ledger.now = self.plan.end.time_limit
        self.timed_out = {arm for arm, each in self.follow_ups.items() if not each.final}
        self.enrollment.close(OUT_OF_TIME)
        for follow_up in self.follow_ups.values():
            follow_up.finish()
