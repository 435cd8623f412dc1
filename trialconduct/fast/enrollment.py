"""When each patient is screened and randomized, if no monitor stops the trial."""

from typing import NamedTuple

import numpy as np

from trialconduct.core.streams import BlockStreams
from trialconduct.core.units import NEVER, Ticks
from trialconduct.fast.arrays import last_of, taken, time_order
from trialconduct.fast.entries import Entries, screening_draws
from trialconduct.plan.plan import Plan
from trialconduct.stats.arrays import Flags, Ints


class Enrolled(NamedTuple):
    """A block's enrollment, with a row or an entry for each replicate."""

    who: Ints | None
    """Patient numbers in the order of randomization; None if that is their own order."""
    randomized: Ticks
    screened_out: Ticks
    """When the screen failures are found, in order."""
    closes: Ticks
    runs_out: Flags
    """Whether it closes for want of patients."""


def enroll(plan: Plan, entries: Entries, streams: BlockStreams) -> Enrolled:
    """Take the arrivals through screening and batches, up to the cap."""
    ready, nobody_more, who = entries.arrived, entries.exhausted, None
    screened_out = ready[:1, :0]
    settings, cap = plan.enrollment, plan.design.max_patients or NEVER
    if settings.screens:
        numbers, time = screening_draws(settings, streams)
        fails = numbers < np.array(settings.screen_failure)[entries.site]
        done = np.minimum(ready + time, NEVER)
        nobody_more = np.maximum(nobody_more, last_of(done))
        ready = np.where(fails | entries.has_no_place, NEVER, done)
        who = time_order(ready)[:, :cap]
        ready, screened_out = taken(ready, who), np.sort(np.where(fails, done, NEVER))
    randomized = ready = ready[:, :cap]
    if size := settings.batch_size:
        # A batch goes with its last patient, or short once nobody more is to come.
        last = np.minimum((np.arange(ready.shape[1]) // size + 1) * size, cap) - 1
        filled = np.where(last < ready.shape[1], ready.take(last, axis=1, mode="clip"), NEVER)
        randomized = np.maximum(np.minimum(filled, nobody_more[:, None]), ready)
    if settings.batch_ticks:
        randomized = np.minimum(settings.next_batch(ready), NEVER)
    full = randomized[:, -1] if ready.shape[1] == cap else np.full(len(randomized), NEVER)
    closes = full.copy()
    if nobody_more.min() < NEVER:
        closes = np.where(full < NEVER, full, np.maximum(nobody_more, last_of(randomized)))
    runs_out = (full == NEVER) & (closes < NEVER)
    return Enrolled(who, np.ascontiguousarray(randomized), screened_out, closes, runs_out)
