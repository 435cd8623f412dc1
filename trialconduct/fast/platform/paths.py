"""One arm's comparison, picked out of a platform's layout."""

from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np

from trialconduct.analyses.terms import Terms
from trialconduct.core.design import CONTROL
from trialconduct.core.units import NEVER, Ticks
from trialconduct.fast.allocation import flattened
from trialconduct.fast.paths import ComparisonPaths, Course, horizon_for, in_order_of_reports
from trialconduct.fast.platform.candidates import Candidates
from trialconduct.fast.platform.walk import Layout
from trialconduct.plan.plan import Plan
from trialconduct.stats.arrays import Flags, Floats, Ints
from trialconduct.stats.kernels import compiled, kernel


class Members(IntEnum):
    """The eligible patients who are taken with an arm's own, named as in `analysis.controls`."""

    CONCURRENT = 0
    """The controls who were randomized while it was open."""
    ALL = 1
    """Earlier controls too."""
    PERIOD_ADJUSTED = 2
    """And the other arms' patients."""


class ArmPaths(ComparisonPaths):
    """An arm's comparison in the `chosen` rows of a block, given when it `closes` in each row."""

    def __init__(
        self,
        candidates: Candidates,
        layout: Layout,
        arm: int,
        chosen: Ints,
        closes: Ticks,
        members: Members = Members.CONCURRENT,
    ) -> None:
        self._candidates, self._layout, self._chosen, self._closes = (
            candidates,
            layout,
            chosen,
            closes,
        )
        self.arm, self.rows, record = arm, len(chosen), layout.arms[chosen, arm]
        self.effect, self.runs_out = candidates.effects[arm][chosen], record.ran_out
        earlier, others = members >= Members.ALL, members == Members.PERIOD_ADJUSTED
        self.places, self.counts = compiled(_places)(
            layout, candidates.turns.eligible, chosen, arm, earlier, others
        )
        is_in = np.arange(self.places.shape[1]) < self.counts[:, None]
        starts = chosen[:, None] * candidates.shape[1]
        self._in_layout = self.places + starts
        self._in_candidates = layout.who.take(self._in_layout) + starts
        self._arms = layout.arm.take(self._in_layout)
        in_fates = self._in_candidates + self._arms * candidates.turns.ready.size
        due, self.value, lost, cured = (each.take(in_fates) for each in candidates.fates)
        self.treated, due = (self._arms == arm) & is_in, np.where(is_in, due, NEVER)
        randomized = np.where(is_in, candidates.turns.batch.take(self._in_candidates), NEVER)
        horizon = np.broadcast_to(candidates.entries.horizon, candidates.rows)[chosen]
        self.course = Course(
            randomized,
            due,
            lost,
            *in_order_of_reports(due, lost),
            closes[chosen],
            horizon_for(closes[chosen], horizon),
            cured,
            np.ascontiguousarray(record.opened),
        )

    def with_members(self, members: Members) -> "ArmPaths":
        """The same arm in the same trials, with other company."""
        given = self._candidates, self._layout, self.arm, self._chosen, self._closes
        return ArmPaths(*given, members)

    @cached_property
    def baselines(self) -> Floats:  # type: ignore[override]
        """Each patient's covariates."""
        taken: Floats = flattened(self._candidates.baselines).take(self._in_candidates, axis=0)
        return taken

    def terms(self, terms: Terms) -> Floats:
        """Each patient's terms, with any for their period and for another arm."""
        periods, arms = self._layout.period.take(self._in_layout).ravel(), self._arms.ravel()
        return terms.from_columns(flattened(self.baselines), periods, arms, self.arm)

    def records(self, plan: Plan) -> tuple[Ticks, Floats]:
        """For a count: when each patient's record opens, and the number that times their events."""
        candidates = self._candidates
        lags: Any = np.broadcast_to(candidates.lags, candidates.shape).take(self._in_candidates)
        return self.course.randomized + lags, candidates.outcome_draw.take(self._in_candidates)


@kernel
def _places(
    layout: Layout, eligible: Flags, rows: Ints, arm: int, earlier: bool, others: bool
) -> tuple[Ints, Ints]:
    """The members' places in their trial's order of randomization, and how many there are."""
    places, counts = np.zeros((len(rows), layout.who.shape[1] + 1), np.int64), np.zeros_like(rows)
    for k, row in enumerate(rows):
        record, count = layout.arms[row, arm], 0
        for place in range(0 if earlier else record.first, record.last):
            own = layout.arm[row, place]
            places[k, count] = place
            count += eligible[row, layout.who[row, place], arm] & (
                others | (own == CONTROL) | (own == arm)
            )
        counts[k] = count
    return places[:, : max(counts.max(), 1)], counts
