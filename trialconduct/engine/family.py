"""The family of hypotheses: one that is rejected passes its alpha on, which may settle others."""

from collections.abc import Mapping

from trialconduct.core.events import FinalAnalysis, StopDecided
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
from trialconduct.plan.verdicts import Analyzed, rejected_among, verdicts_on
from trialconduct.stats.graphs import Graph


class _Test:
    """One hypothesis, which can be tested with any share of alpha."""

    def __init__(self, oversight: Oversight) -> None:
        self._oversight, self._comparison = oversight, oversight.comparison
        self._plan, self._is_called = oversight.endpoint.plan, False
        self.tester = next((m for m in oversight.monitors if isinstance(m, SharedAlpha)), None)

    def rejects(self, share: float, at_stop: bool = False) -> bool:
        """On what is known by now: in the end if that has come, or else at the latest look."""
        if self._comparison.is_cut_short:
            return False
        if self._comparison.is_analyzed:
            return self._analyzed().rejects(share, at_stop)
        if self.tester:
            self.tester.use(share)
        return bool(self.tester and self.tester.latest_rejects())

    @property
    def shows_harm(self) -> bool:
        """Whether its latest analysis is on the side of harm."""
        if self._comparison.is_analyzed:
            return self._analyzed().shows_harm
        look = self.tester and self.tester.latest_look
        return bool(look and look.estimate.z * self._plan.benefit_side < 0)

    def _analyzed(self) -> Analyzed:
        stop, stopped_by = self._oversight.stop, self._oversight.stopped_by
        return Analyzed(self._plan, self.tester, stop, stopped_by, self._oversight.closeout.final)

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
        for place in sorted(rejected_among(self._plan, self._plan.graph, self._tests)):
            self._tests[place].call_for_stop(self._clock)

    def verdicts(self) -> dict[Hypothesis, Verdict]:
        """Once the trial is over."""
        graph = self._by_overlap() if self._plan.goes_by_each_trial else self._plan.graph
        verdicts = verdicts_on(self._plan, graph, self._tests)
        return dict(zip(self._plan.hypotheses, verdicts, strict=True))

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
