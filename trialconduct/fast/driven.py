"""Allocation by a randomizer's own code, which is told of each laid-out trial's batches in turn.

It serves the built-in randomizers that read nothing but baselines, and that have no kernel.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from trialconduct.core.events import Batch
from trialconduct.core.ledger import Ledger
from trialconduct.core.methods import Randomizer
from trialconduct.core.rows import Columns, as_columns
from trialconduct.core.streams import BlockStreams, Streams
from trialconduct.core.units import NEVER, TICKS_PER_DAY, Ticks
from trialconduct.core.view import View
from trialconduct.fast.arrays import own
from trialconduct.fast.enrollment import Enrolled, batch_starts
from trialconduct.plan.plan import Plan
from trialconduct.randomizers.atkinson import Atkinson
from trialconduct.randomizers.begg_iglewicz import BeggIglewicz
from trialconduct.randomizers.biased_coin import BiasedCoin
from trialconduct.randomizers.big_stick import BigStick
from trialconduct.randomizers.matching import Matching
from trialconduct.randomizers.pairwise import Pairwise
from trialconduct.randomizers.urn import Urn
from trialconduct.stats.arrays import Floats, Ints
from trialconduct.stats.quantiles import pick_of_two

_ARMS = (0, 1)
# These take so long over a patient that allocating past a trial's end would lose what is gained.
_COSTLY = (Atkinson, Matching, Pairwise)
DRIVEN = (BeggIglewicz, BiasedCoin, BigStick, Urn, *_COSTLY)


def obstacles_to_driving(plan: Plan) -> Iterator[str]:
    """Why a plan with one of these randomizers is left to the event engine."""
    name, end = plan.randomizer.name, plan.end
    if plan.past:
        yield f"the randomizer {name} takes up from a log"
    may_end_sooner = plan.monitors or end.events < NEVER or end.waits_for_limit
    if plan.randomizer in _COSTLY and (may_end_sooner or not plan.design.most_patients):
        yield f"it may end before it is full, and {name} is too slow to allocate ahead"


class Driven:
    """A block's arms, with each replicate's patients in the order of randomization."""

    def __init__(
        self,
        plan: Plan,
        enrolled: Enrolled,
        horizon: Ticks,
        baselines: Floats,
        u: Floats,
        streams: BlockStreams,
    ) -> None:
        self._plan, self._randomized = plan, enrolled.randomized
        self._baselines, self._u, self._replicates = baselines, u, streams.replicates.tolist()
        self.treated, self.forced = np.zeros(u.shape, bool), np.zeros(u.shape, bool)
        counts = np.broadcast_to((enrolled.randomized < NEVER).sum(axis=1), len(u))
        # Where nothing stops a trial, it is plain already if it must be laid out again.
        # Variants share these paths, but those with a costly randomizer all have one time limit.
        is_short = np.minimum(enrolled.closes, plan.end.time_limit) >= horizon
        is_wanted = ~np.broadcast_to(is_short & (plan.randomizer in _COSTLY), len(u))
        self._counts = counts.tolist()
        self._concluded = {
            row: self._allocate(row, self._counts[row]).conclude()
            for row in np.flatnonzero(is_wanted).tolist()
        }

    def conclude(self, counts: Ints) -> Columns:
        """The randomizers' own measures, of trials that ended with so many patients."""
        if self._plan.randomizer.conclude is Randomizer.conclude:
            return {}
        rows = [self._concluded.get(row, {}) for row in range(len(counts))]
        for row in self._concluded:
            if counts[row] != self._counts[row]:
                rows[row] = self._allocate(row, int(counts[row])).conclude()
        return as_columns(rows)

    def _allocate(self, row: int, count: int) -> Randomizer:
        """Have a new randomizer give arms to a trial's first patients, numbered in that order."""
        plan, ledger = self._plan, Ledger(len(_ARMS))
        ledger.baseline = list(map(tuple, own(self._baselines, row)[:count].tolist()))
        view = View(ledger, plan.design)
        dice = Streams(plan.seed, self._replicates[row]).sequence("randomizer")
        randomizer = plan.new_randomizer(dice)
        numbers, treated, forced = self._u[row, :count].tolist(), [], []
        for patient in self._in_turn(row, count, randomizer, view):
            answer = randomizer.assign(patient, _ARMS, view)
            control, other = (1 - answer, answer) if isinstance(answer, int) else answer
            arm = int(pick_of_two(control, other, numbers[patient]))
            randomizer.assigned(patient, arm)
            treated.append(arm)
            forced.append(not (control and other))
        self.treated[row, :count], self.forced[row, :count] = treated, forced
        return randomizer

    def _in_turn(self, row: int, count: int, randomizer: Randomizer, view: View) -> Iterator[int]:
        """The patients. A randomizer that listens for batches hears of each before its first."""
        if not hasattr(randomizer, "on_batch"):
            yield from range(count)
            return
        ticks = own(self._randomized, row)[:count]
        days = (ticks / TICKS_PER_DAY).tolist()
        for first, stop in pairwise([*batch_starts(self._plan, ticks), count]):
            batch = tuple(range(first, stop))
            randomizer.on_batch(Batch(days[first], batch), view)
            yield from batch
