"""When two-arm trials end if only their final look stops them. It needs no compiling."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from trialconduct.core.streams import CHUNK, BlockStreams
from trialconduct.core.units import NEVER, Ticks
from trialconduct.fast.arrays import own
from trialconduct.fast.arrivals import lay_out_arrivals
from trialconduct.fast.landmarks import date_of
from trialconduct.fast.paths import Paths
from trialconduct.fast.spans import BLOCK_PATIENTS
from trialconduct.fast.timetable import unaided_end, when_in
from trialconduct.plan.ending import ends_at
from trialconduct.plan.plan import Plan
from trialconduct.plan.schedule import Milestone, comes_with


class Unstopped(NamedTuple):
    """A block's paths, and by row the end of each trial that had enough patients laid out."""

    paths: Paths
    ends: dict[int, int]


def lay_out_unstopped(plan: Plan, final: Milestone, replicates: int) -> Iterator[Unstopped]:
    """The first replicates, each in one block. The plan must be in the compiled engine's scope."""
    left = np.arange(replicates)
    span = math.ceil(min(plan.design.most_patients or 1, BLOCK_PATIENTS // 4) / CHUNK)
    while len(left):
        rows, unfinished = max(BLOCK_PATIENTS // (span * CHUNK), 1), []
        for block in np.split(left, range(rows, len(left), rows)):
            streams = BlockStreams(plan.seed, block, span)
            looks_ahead = plan.design.max_patients == span * CHUNK
            paths = Paths(plan, lay_out_arrivals(plan, streams, looks_ahead), streams)
            ends = _ends(plan, final, paths)
            is_done = np.minimum(paths.course.closes, ends) < paths.course.horizon
            yield Unstopped(
                paths, {row: int(ends[row]) for row in np.flatnonzero(is_done).tolist()}
            )
            unfinished.append(block[~is_done])
        left, span = np.concatenate(unfinished), 2 * span


def _ends(plan: Plan, final: Milestone, paths: Paths) -> Ticks:
    course, ends = paths.course, []
    for row, date in enumerate(np.broadcast_to(date_of(final, paths), paths.rows).tolist()):
        complete, idle = unaided_end(course, row, plan.end, own(course.closes, row))
        counted = when_in(own(course.reported, row), final.outcomes)
        due = comes_with(final._replace(tick=date), counted)
        unaided = ends_at(complete, idle, date if date < NEVER else 0)
        ends.append(min(due, unaided, plan.end.time_limit))
    return np.array(ends)
