"""Which hypotheses of a family are rejected, as each that is passes its alpha on."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from trialconduct.analyses.stages import normal_z
from trialconduct.core.events import Look
from trialconduct.monitors.shared_alpha import SharedAlpha
from trialconduct.plan.finished import Verdict
from trialconduct.plan.multiplicity import Multiplicity
from trialconduct.plan.plan import Plan
from trialconduct.plan.success import stop_stands
from trialconduct.stats.combination import p_of
from trialconduct.stats.graphs import Graph, rejected_by


class Testable(Protocol):
    """One hypothesis, which can be tested with any share of alpha."""

    @property
    def tester(self) -> SharedAlpha | None:
        """The monitor whose bounds are its test, if it has one."""

    @property
    def shows_harm(self) -> bool:
        """Whether its latest analysis is on the side of harm."""

    def rejects(self, share: float, at_stop: bool = False) -> bool:
        """Its monitor is left with this share, until it is given the one that it is to keep."""


class Analyzed(NamedTuple):
    """A hypothesis whose final analysis has been held."""

    plan: Plan
    tester: SharedAlpha | None
    stop: Look | None
    stopped_by: int
    final: Look

    @property
    def shows_harm(self) -> bool:
        """Whether the final analysis is on the side of harm."""
        return self.final.estimate.z * self.plan.benefit_side < 0

    def rejects(self, share: float, at_stop: bool = False) -> bool:
        """In the end, or else at its stop."""
        at_stop |= stop_stands(self.plan, self.stopped_by)
        if self.tester:
            self.tester.use(share)
            concluded = self.tester.conclude(self.stop, self.final)
            return bool(concluded["reject_at_stop" if at_stop else "reject"])
        design, z = self.plan.design, normal_z(((at_stop and self.stop) or self.final).estimate)
        return any(p_of(side * z) < share * design.alpha_a_side for side in design.tested_sides)


def rejected_among(
    family: Multiplicity, graph: Graph, tests: Sequence[Testable], at_stop: bool = False
) -> frozenset[int]:
    """Their places. Each monitor is left with the share that its hypothesis was last tested at."""
    rejected, shares = rejected_by(
        graph,
        lambda place, share: tests[place].rejects(share, at_stop),
        lambda place: family.passes_on_harm or not tests[place].shows_harm,
    )
    for test, share in zip(tests, shares, strict=True):
        if test.tester:
            test.tester.use(share)
    return rejected


def verdicts_on(family: Multiplicity, graph: Graph, tests: Sequence[Testable]) -> list[Verdict]:
    """Once the trial is over. The tests are in the order of the family's hypotheses."""
    alone = [each.rejects(1.0) for each in tests]
    at_stop, in_the_end = (rejected_among(family, graph, tests, each) for each in (True, False))
    return [Verdict(k in at_stop, k in in_the_end, alone[k]) for k in range(len(tests))]
