"""Those who pass screening: when their turn would come, and what each arm would do to them."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from trialconduct.core.design import CONTROL
from trialconduct.core.streams import BlockStreams
from trialconduct.core.units import NEVER, Ticks
from trialconduct.fast.arrays import in_rows, taken
from trialconduct.fast.arrivals import Arrivals
from trialconduct.fast.enrollment import enroll
from trialconduct.fast.paths import predictor_on
from trialconduct.plan import draws
from trialconduct.plan.effects import VaryingEffect
from trialconduct.plan.plan import Plan
from trialconduct.stats.arrays import Flags, Floats


class Turns(NamedTuple):
    """What decides each candidate's arm: of a block, or with one dimension less, of one trial."""

    ready: Ticks
    """When they have passed screening; NEVER if there is no such candidate."""
    batch: Ticks
    """When they would be randomized."""
    eligible: Flags
    """The last axis is by arm."""
    allocation: Floats


class Fates(NamedTuple):
    """By arm, replicate and candidate: what would become of them."""

    due: Ticks
    value: Floats
    lost: Flags
    cured: Flags


class Candidates:
    """A block's candidates, in the order in which they are ready. No decision changes them."""

    def __init__(self, plan: Plan, arrivals: Arrivals, streams: BlockStreams) -> None:
        self.streams, self.rows, self.entries = streams, len(streams.replicates), arrivals.entries
        # Screening alone, as the cap and the batches go by who gets an arm.
        uncapped = replace(plan.design, max_patients=None)
        unbatched = replace(plan.enrollment, batch_ticks=None)
        screened = enroll(
            replace(plan, design=uncapped, enrollment=unbatched), self.entries, streams
        )
        self._who, self.screened_out = screened.who, screened.screened_out
        self.nobody_more = screened.closes
        self.shape = self.rows, screened.randomized.shape[1]
        ready = self._for_all(screened.randomized)
        batch = np.minimum(plan.enrollment.next_batch(ready), NEVER)
        self.arrived, self.sites = map(self._in_order, (self.entries.arrived, self.entries.site))
        self.baselines: Floats = self._in_order(arrivals.baselines)
        self.turns = Turns(
            ready, batch, self._eligibility(plan), self._in_order(arrivals.allocation)
        )
        self.effects = [np.broadcast_to(e, self.rows) for e in draws.draw_effects(plan, streams)]
        self.lags = self._in_order(in_rows(draws.draw_lags(plan, streams, 0), streams))
        self.outcome_draw = self._in_order(arrivals.outcome_draw)
        self.fates = self._fates(plan, arrivals)

    def _eligibility(self, plan: Plan) -> Flags:
        eligible = np.ones((*self.shape, len(plan.design.arms)), bool)
        for arm, terms in plan.arms.items():
            if not isinstance(terms.eligible, float):
                eligible[..., arm] = terms.eligible.admit_each(self.baselines)
            elif terms.eligible < 1:
                drawn = draws.draw_eligibility(plan, self.streams, 0, arm)
                eligible[..., arm] = self._in_order(in_rows(drawn, self.streams))
        return eligible

    def _fates(self, plan: Plan, arrivals: Arrivals) -> Fates:
        arms, batch = (CONTROL, *plan.arms), self.turns.batch
        fates = Fates(
            *(np.empty((len(arms), *self.shape), k) for k in (np.int64, float, bool, bool))
        )
        predictor = predictor_on(plan, self._in_order(arrivals.predictor), batch)
        usual = self.outcome_draw, self._in_order(arrivals.loss)
        for arm in arms:
            drawn, loss = usual
            if arm in plan.own_outcomes:
                own = draws.draw_on_arm(plan, arm, self.streams, 0, arrivals.patients)
                drawn, loss = (self._in_order(in_rows(each, self.streams)) for each in own)
            effect = self._effect(plan, arm)
            wait, *rest = draws.fates(plan, drawn, predictor, effect, loss, self.lags)
            for column, values in zip(fates, (np.minimum(batch + wait, NEVER), *rest), strict=True):
                column[arm] = values
        return fates

    def _effect(self, plan: Plan, arm: int) -> Any:
        if isinstance(effect := plan.effects[arm], VaryingEffect):
            return effect.of_patients(self.baselines, np.ones(self.shape, bool))
        return self.effects[arm][:, None]

    def _in_order(self, by_patient: Any) -> Any:
        if not isinstance(by_patient, np.ndarray):
            return by_patient
        return self._for_all(by_patient if self._who is None else taken(by_patient, self._who))

    def _for_all(self, array: Any) -> Any:
        """With a row for each replicate, even if they all share one."""
        return np.ascontiguousarray(array if len(array) > 1 else array.repeat(self.rows, axis=0))
