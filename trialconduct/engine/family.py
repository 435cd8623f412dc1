"""The family of hypotheses: one that is rejected passes its alpha on, which may settle others."""

from collections.abc import Mapping

from trialconduct.analyses.stages import normal_z
from trialconduct.core.events import FinalAnalysis, Look, StopDecided
from trialconduct.engine.clock import Clock
from trialconduct.engine.committee import Recommendation
from trialconduct.engine.oversight import Oversight
from trialconduct.monitors.shared_alpha import SharedAlpha
from trialconduct.plan.finished import Verdict
from trialconduct.plan.multiplicity import (
    Hypothesis,
    Multiplicity,
    correlations,
    dunnett_for,
)
from trialconduct.plan.success import stop_stands
from trialconduct.stats.combination import p_of
from trialconduct.stats.graphs import Graph, rejected_by


class _Test:
    """One hypothesis, which can be tested with any share of alpha."""

    def __init__(self, oversight: Oversight) -> None:
        self._oversight, self._comparison = oversight, oversight.comparison
        self._plan, self._is_called = oversight.endpoint.plan, False
        self.tester = next((m for m in oversight.monitors if isinstance(m, SharedAlpha)), None)

    def rejects(self, share: float, at_stop: bool = False) -> bool:
        """On what is known by now: in the end if that has come, or else at the latest look.

        Its monitor is left with this share, until the family gives it the one that it is to keep.
        """
        oversight, is_over = self._oversight, self._comparison.is_analyzed
        if self._comparison.is_cut_short or not (is_over or self.tester):
            return False
        at_stop |= stop_stands(self._plan, oversight.stopped_by)
        if not self.tester:
            return self._passes((at_stop and oversight.stop) or oversight.closeout.final, share)
        self.tester.use(share)
        if not is_over:
            return self.tester.latest_rejects()
        concluded = self.tester.conclude(oversight.stop, oversight.closeout.final)
        return bool(concluded["reject_at_stop" if at_stop else "reject"])

    def _passes(self, look: Look, share: float) -> bool:
        design, z = self._plan.design, normal_z(look.estimate)
        alpha = share * design.alpha_a_side
        return any(p_of(side * z) < alpha for side in design.tested_sides)

    @property
    def shows_harm(self) -> bool:
        """Whether its latest analysis is on the side of harm."""
        is_over = self._comparison.is_analyzed
        look = (
            self._oversight.closeout.final if is_over else self.tester and self.tester.latest_look
        )
        return bool(look and look.estimate.z * self._plan.benefit_side < 0)

    def call_for_stop(self, clock: Clock) -> None:
        """Its latest look rejects after all, so the committee takes that up, if it has not yet."""
        committee, tester, plan = self._oversight.committee, self.tester, self._plan.tester
        if self._is_called or committee.stop or self._comparison.is_analyzed:
            return
        if tester and plan and (look := tester.latest_look):
            self._is_called = True
            called = Recommendation(tester, plan, look, tester.judge_again())
            clock.start(committee.consider([called]))


class Family:
    """Keeps every monitor of the family at its present share of alpha, and gives the verdicts."""

    def __init__(
        self, clock: Clock, plan: Multiplicity, oversight: Mapping[Hypothesis, Oversight]
    ) -> None:
        self._clock, self._plan = clock, plan
        self._oversight = [oversight[each] for each in plan.hypotheses]
        self._tests = [_Test(each) for each in self._oversight]
        if any(each.tester for each in self._tests):
            self._review()
            for bus in dict.fromkeys(each.endpoint.bus for each in self._oversight):
                bus.listen(StopDecided, self._review)
                bus.listen(FinalAnalysis, self._review)

    def _review(self, *_: object) -> None:
        """A hypothesis may have been rejected. Share out alpha again, and act on what follows."""
        for place in sorted(self._rejected(self._plan.graph)):
            self._tests[place].call_for_stop(self._clock)

    def _rejected(self, graph: Graph, at_stop: bool = False) -> frozenset[int]:
        """It leaves each monitor with the share that its hypothesis was last tested at."""
        tests = self._tests
        rejected, shares = rejected_by(
            graph,
            lambda place, share: tests[place].rejects(share, at_stop),
            lambda place: self._plan.passes_on_harm or not tests[place].shows_harm,
        )
        for test, share in zip(tests, shares, strict=True):
            if test.tester:
                test.tester.use(share)
        return rejected

    def verdicts(self) -> dict[Hypothesis, Verdict]:
        """Once the trial is over."""
        graph = self._by_overlap() if self._plan.goes_by_each_trial else self._plan.graph
        alone = [each.rejects(1.0) for each in self._tests]
        at_stop, in_the_end = self._rejected(graph, at_stop=True), self._rejected(graph)
        return {
            hypothesis: Verdict(place in at_stop, place in in_the_end, alone[place])
            for place, hypothesis in enumerate(self._plan.hypotheses)
        }

    def _by_overlap(self) -> Graph:
        """Dunnett's shares, from the controls that this trial's arms had in common."""
        shares, by_outcome = list(self._plan.graph.shares), self._plan.places_by_outcome()
        for places in by_outcome.values():
            parts = [self._oversight[place] for place in places]
            finals = [each.closeout.final for each in parts]
            ledger, design = parts[0].endpoint.ledger, parts[0].endpoint.plan.design
            share = dunnett_for(design, correlations(ledger, finals), 1 / len(by_outcome))
            for place in places:
                shares[place] = share
        return self._plan.graph._replace(shares=tuple(shares))
