"""Stages: once a trial is changed on its own results, each comparison is tested in two parts."""

import math
from collections.abc import Callable, Sequence

from trialconduct.analyses.stages import SplitByPatient, SplitInTime
from trialconduct.core.changes import Change, Keep
from trialconduct.core.errors import MethodError
from trialconduct.core.ledger import Comparison
from trialconduct.engine.endpoint import Endpoint
from trialconduct.plan.size import planned_outcomes
from trialconduct.plan.stages import Split, first_stage_share, split_of

_NO_SIZE = "the combination test weighs its stages by the planned size; set `max_patients`"


class Stages:
    """Gives comparisons the combination test, once in a trial."""

    def __init__(self, endpoints: Sequence[Endpoint]) -> None:
        self._endpoints, self._trial = endpoints, endpoints[0].plan
        self._is_split = False
        self.is_unprotected = False
        """Whether a second unblinded change came, for which the test makes no allowance."""

    def split_at_look(self, changes: Sequence[Change], decided_on: Endpoint) -> list[Endpoint]:
        """End the first stage where these changes end it now. Gives the outcomes still to split."""
        splits = {
            each: split
            for each in self._endpoints
            if (split := split_of(each.plan, changes, self._trial, decided_on.name))
        }
        if self._is_split:
            self.is_unprotected |= bool(splits)
            return []
        self._is_split = bool(splits)
        for endpoint in (each for each, split in splits.items() if split is Split.AT_THE_LOOK):
            for comparison in endpoint.ledger.comparisons.values():
                if not comparison.is_analyzed:
                    _split_now(endpoint, comparison)
        return [each for each, split in splits.items() if split is Split.BY_PATIENT]

    def split_by_patient(self, changes: Sequence[Change], endpoints: Sequence[Endpoint]) -> None:
        """The changes take effect now, and whoever is in belongs to the first stage."""
        selects = any(isinstance(each, Keep) for each in changes)
        for endpoint in endpoints:
            ledger = endpoint.ledger
            for arm, comparison in ledger.comparisons.items():
                share = self._common_share() if selects else self._own_share(endpoint, arm)
                if math.isnan(share):
                    raise MethodError(_NO_SIZE)
                comparison.analysis = SplitByPatient(ledger, comparison, ledger.arm, _fixed(share))

    def _own_share(self, endpoint: Endpoint, arm: int) -> float:
        arms_open = len(self._endpoints[0].ledger.open_arms[1:])
        return first_stage_share(endpoint.plan, endpoint.ledger, [arm], max(arms_open, 1))

    def _common_share(self) -> float:
        """A closed test needs one for all, which must not depend on which arms are kept."""
        tested = next(each for each in self._endpoints if each.plan.is_hypothesis)
        return first_stage_share(tested.plan, tested.ledger, list(tested.plan.arms), 1)


def _fixed(share: float) -> Callable[[int], float]:
    return lambda outcomes: share


def _split_now(endpoint: Endpoint, comparison: Comparison) -> None:
    ledger, so_far = endpoint.ledger, comparison.counted
    if (planned := planned_outcomes(endpoint.plan, comparison.arm)) == math.inf:
        raise MethodError(_NO_SIZE + ", or for survival `max_events`")

    def first_share(outcomes: int) -> float:
        total = planned if comparison.is_at_its_end else comparison.as_planned(outcomes)
        return min(so_far / max(total, 1), 1)

    if endpoint.plan.design.outcome in ("survival", "count"):
        comparison.analysis = SplitInTime(comparison, ledger.now, first_share)
    else:
        first = ledger.analyzed(comparison, len(comparison.observed), ledger.now)
        comparison.analysis = SplitByPatient(ledger, comparison, first, first_share)
