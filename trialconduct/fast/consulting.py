"""Monitors with few looks. The trials go from look to look together, and each asks its own."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from trialconduct import limits
from trialconduct.core.estimate import Estimate
from trialconduct.core.events import Look
from trialconduct.core.methods import Monitor, Stop
from trialconduct.core.units import NEVER, TICKS_PER_DAY, Ticks
from trialconduct.fast.paths import Course
from trialconduct.fast.stops import Stops
from trialconduct.fast.timetable import Moment, Rules, next_looks
from trialconduct.stats.arrays import Floats, Ints
from trialconduct.stats.kernels import compiled

# These monitors decide by the look alone.
_NO_VIEW: Any = None


def as_estimates(parts: Floats) -> Iterator[Estimate]:
    *columns, scores = parts.tolist()
    return map(Estimate, *columns, [None if math.isnan(score) else score for score in scores])


def consult(
    course: Course,
    rules: Rules,
    analyze: Callable[[Ints, Ints, Ints, Ticks], Floats],
    monitors: list[Monitor],
    stops: Stops,
) -> list[Look | None]:
    """Fills in the `Stops`, and gives the look that stopped each trial."""
    rows = np.arange(len(stops.tick))
    moments = np.zeros((len(rows), len(Moment._fields)), np.int64)
    stopping: list[Look | None] = [None] * len(rows)
    for held in range(limits.LOOKS + 1):
        compiled(next_looks)(course, rules, rows, moments, held == 0)
        rows = rows[moments[rows, 0] < NEVER]
        if not len(rows):
            break
        tick, outcomes, stage, *_, complete, _ = np.ascontiguousarray(moments[rows].T)
        parts = analyze(rows, outcomes, np.full(len(rows), NEVER), tick)
        columns = (tick / TICKS_PER_DAY, outcomes, tick >= complete, stage)
        stopped = np.zeros(len(rows), bool)
        for place, (row, estimate, day, count, last, passed) in enumerate(
            zip(
                rows.tolist(),
                as_estimates(parts),
                *(each.tolist() for each in columns),
                strict=True,
            )
        ):
            look = Look(day, 1, count, estimate, True, last, passed)
            if isinstance(decision := monitors[row].decide(look, _NO_VIEW), Stop):
                stopped[place], stopping[row], stops.early[row] = True, look, decision.early
        stops.looks[rows] += 1
        done = rows[stopped]
        stops.tick[done], stops.outcomes[done] = tick[stopped], outcomes[stopped]
        stops.estimate[:, done] = parts[:, stopped]
        rows = rows[~stopped]
    *_, stops.ends[:], stops.complete[:], _ = moments.T
    return stopping
