"""Stages: once a trial is changed on its own results, each comparison is tested in two parts."""

import math
from collections.abc import Sequence

from trialconduct.analyses.stages import SplitByPatient, SplitInTime
from trialconduct.core.changes import Change, Extend, Keep, Resize, Restrict, is_blinded
from trialconduct.core.errors import MethodError
from trialconduct.core.ledger import Comparison
from trialconduct.engine.clock import Clock
from trialconduct.engine.endpoint import Endpoint
from trialconduct.plan.plan import Plan
from trialconduct.plan.size import first_stage_by_patient, planned_outcomes


class Stages:
    """Gives comparisons the combination test, once in a trial.

    A change of size splits its own outcome at the look, since nothing else was seen. So does any
    change for an outcome with efficacy boundaries, which count on that. The rest split by patient.
    """

    def __init__(self, clock: Clock, plan: Plan, endpoints: Sequence[Endpoint]) -> None:
        self._clock, self._plan, self._endpoints = clock, plan, endpoints
        self._awaiting_change: list[Endpoint] = []
        self._is_split = False
        self.is_unprotected = False
        """Whether a second unblinded change came, for which the test makes no allowance."""

    def split_at_look(self, changes: Sequence[Change], decided_on: Endpoint) -> None:
        """End the first stage now, for the outcomes that these changes split at their look."""
        if any(each.tester for each in self._plan.outcomes):
            # Bounds that share alpha hold however arms are dropped, and need no stages.
            changes = [each for each in changes if not isinstance(each, Keep)]
            if any(isinstance(each, Restrict) for each in changes):
                raise MethodError("Restrict cannot go with efficacy boundaries")
        touched = [each for each in self._endpoints if _needs_stages(each.plan, changes)]
        self.is_unprotected |= self._is_split and bool(touched)
        if self._is_split or not touched:
            return
        self._is_split = True
        is_of_size = all(isinstance(each, Resize | Extend) for each in changes)
        for endpoint in touched:
            if endpoint.plan.tester or (is_of_size and endpoint is decided_on):
                for comparison in endpoint.ledger.comparisons.values():
                    self._split_now(endpoint, comparison)
            else:
                self._awaiting_change.append(endpoint)

    def split_by_patient(self, changes: Sequence[Change]) -> None:
        """The changes take effect now. For the other outcomes, who is in is the first stage."""
        if not self._awaiting_change:
            return
        ledger = self._endpoints[0].ledger
        selects = any(isinstance(each, Keep) for each in changes)
        share = first_stage_by_patient(self._plan, ledger, 1 if selects else len(self._plan.arms))
        if not share and ledger.arm:
            raise MethodError("the combination test needs `max_patients`, to weigh its stages by")
        for endpoint in self._awaiting_change:
            for each in endpoint.ledger.comparisons.values():
                each.analysis = SplitByPatient(endpoint.ledger, each, ledger.arm, lambda _: share)
        self._awaiting_change = []

    def _split_now(self, endpoint: Endpoint, comparison: Comparison) -> None:
        if comparison.is_analyzed:
            return
        planned, so_far = planned_outcomes(endpoint.plan, comparison.arm), comparison.counted
        if planned == math.inf:
            raise MethodError("the combination test needs `max_patients` or `max_events`")

        def first_share(outcomes: int) -> float:
            is_interim = not comparison.is_at_its_end
            return min(
                so_far / max(comparison.as_planned(outcomes) if is_interim else planned, 1), 1
            )

        if endpoint.plan.design.outcome in ("survival", "count"):
            comparison.analysis = SplitInTime(comparison, self._clock.now, first_share)
        else:
            first = [
                *comparison.observed,
                *filter(endpoint.ledger.outcome.__contains__, comparison.borrowed),
            ]
            comparison.analysis = SplitByPatient(endpoint.ledger, comparison, first, first_share)


def _needs_stages(plan: Plan, changes: Sequence[Change]) -> bool:
    """A blinded change leaves the usual test, unless it moves looks that have bounds."""
    if not all(map(is_blinded, changes)):
        return True
    is_survival = plan.design.outcome == "survival"
    sizes = [
        each.events if is_survival else each.patients
        for each in changes
        if isinstance(each, Resize)
    ]
    return bool(plan.tester) and any(sizes)
