"""Closeout: the final analysis of one comparison."""

import simpy

from trialconduct.analyses.randomization import RandomizationTest
from trialconduct.core.events import Bus, FinalAnalysis, Look
from trialconduct.core.ledger import Comparison
from trialconduct.engine import reasons
from trialconduct.engine.clock import FINAL, Clock, Process
from trialconduct.engine.settlement import Settlement
from trialconduct.engine.statistician import Statistician


class Closeout:
    """`done` is the event that the final analysis has been held, and `final` is that analysis."""

    final: Look

    def __init__(
        self,
        clock: Clock,
        bus: Bus,
        comparison: Comparison,
        statistician: Statistician,
        test: RandomizationTest | None,
        settlement: Settlement,
        follow_up_is_over: simpy.Event,
    ) -> None:
        self._clock, self._bus, self._comparison = clock, bus, comparison
        self._statistician, self._test, self._settlement = statistician, test, settlement
        self.done = clock.start(self._close_out(follow_up_is_over))

    def _close_out(self, follow_up_is_over: simpy.Event) -> Process:
        """Wait for the end of follow-up, ask for no more patients, and analyze."""
        arm = self._comparison.arm
        yield follow_up_is_over
        yield self._clock.at(self._clock.now, FINAL + arm)
        self._settlement.settle(self._comparison, reasons.PLANNED_END)
        final = self._statistician.analyze()
        if self._test:
            final = final._replace(estimate=self._test.of(final.estimate))
        self.final, self._comparison.is_analyzed = final, True
        self._bus.announce(FinalAnalysis, arm, final.outcomes, final.estimate)
