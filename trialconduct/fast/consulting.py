"""Monitors with few looks. The trials go from look to look together, and each asks its own."""

from collections.abc import Iterable, Sequence

import numpy as np

from trialconduct import limits
from trialconduct.core.estimate import Estimate
from trialconduct.core.events import Look
from trialconduct.core.units import NEVER, TICKS_PER_DAY, Ticks
from trialconduct.fast.analysis import BlockAnalysis
from trialconduct.fast.paths import Course
from trialconduct.fast.stops import Stops
from trialconduct.fast.timetable import MOMENT_FIELDS, Rules, next_looks
from trialconduct.monitors.group_sequential import GroupSequential
from trialconduct.stats.arrays import Flags, Ints
from trialconduct.stats.kernels import compiled


def consult(
    course: Course,
    rules: Rules,
    analysis: BlockAnalysis,
    monitors: Sequence[GroupSequential],
    stops: Stops,
) -> list[Look | None]:
    """Fill in the `Stops`, and give the look that stopped each trial. Each has its own monitor."""
    rows = np.arange(len(stops.tick))
    moments = np.zeros((len(rows), MOMENT_FIELDS), np.int64)
    stopping: list[Look | None] = [None] * len(rows)
    for held in range(limits.LOOKS + 1):
        compiled(next_looks)(course, rules, rows, moments, held, stops.look_ticks)
        rows = rows[moments[rows, 0] < NEVER]
        if not len(rows):
            break
        tick, outcomes, stage, *_, complete, _ = np.ascontiguousarray(moments[rows].T)
        now = rows, outcomes, np.full(len(rows), NEVER), tick
        parts = analysis.parts(now)
        estimates = analysis.estimates(parts, analysis.details(now))
        looks = as_looks(tick, outcomes, estimates, tick >= complete, stage)
        stopped = np.zeros(len(rows), bool)
        for place, (row, look) in enumerate(zip(rows.tolist(), looks, strict=True)):
            if stop := monitors[row].judge(look):
                stopped[place], stopping[row], stops.early[row] = True, look, stop.early
        stops.looks[rows] += 1
        done = rows[stopped]
        stops.tick[done], stops.outcomes[done] = tick[stopped], outcomes[stopped]
        stops.estimate[:, done] = parts[:, stopped]
        rows = rows[~stopped]
    *_, stops.ends[:], stops.complete[:], _ = moments.T
    return stopping


def as_looks(
    tick: Ticks, outcomes: Ints, estimates: Iterable[Estimate], is_last: Flags, stage: Ints
) -> list[Look]:
    """A look for each entry of these columns. One of stage 0 is not a scheduled one."""
    columns = (each.tolist() for each in (tick / TICKS_PER_DAY, outcomes, is_last, stage))
    return [
        Look(day, 1, count, estimate, passed > 0, last, passed)
        for estimate, day, count, last, passed in zip(estimates, *columns, strict=True)
    ]
