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
    if (size := max(settings.batch_size or 1, plan.group_size)) > 1:
        # A batch goes once so many are waiting, or short once nobody more is to come.
        step = _whole_groups(plan)
        last = np.minimum(np.arange(ready.shape[1]) // step * step + size, cap) - 1
        filled = np.where(last < ready.shape[1], ready.take(last, axis=1, mode="clip"), NEVER)
        randomized = np.maximum(np.minimum(filled, nobody_more[:, None]), ready)
    if settings.batch_ticks:
        randomized = np.minimum(settings.next_batch(randomized), NEVER)
    full = randomized[:, -1] if ready.shape[1] == cap else np.full(len(randomized), NEVER)
    closes = full.copy()
    if nobody_more.min() < NEVER:
        closes = np.where(full < NEVER, full, np.maximum(nobody_more, last_of(randomized)))
    runs_out = (full == NEVER) & (closes < NEVER)
    return Enrolled(who, np.ascontiguousarray(randomized), screened_out, closes, runs_out)


def batch_starts(plan: Plan, randomized: Ticks) -> list[int]:
    """The place of each batch's first patient, given when one trial's patients are randomized."""
    is_first = np.diff(randomized, prepend=-1) > 0
    if plan.enrollment.batch_size:
        is_first[:: _whole_groups(plan)] = True
    starts: list[int] = np.flatnonzero(is_first).tolist()
    return starts


def _whole_groups(plan: Plan) -> int:
    """The patients in a batch of fixed size. Any who would split a group wait for the next."""
    group = plan.group_size
    return max((plan.enrollment.batch_size or 0) // group, 1) * group
