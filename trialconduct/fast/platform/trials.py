"""One variant's platform trials, on a block's candidates.

A platform's path is fixed between decisions. So each trial is laid out as if no more arms were
stopped, and each arm's looks are held as in a two-arm trial. The first stop that closes an arm is
real, since nothing before it can change. The trial is then laid out again, until no stop is left.
"""

import numpy as np

from trialconduct.core.units import NEVER, Ticks
from trialconduct.fast.comparison import AnalyzedComparisons, Comparisons, compare
from trialconduct.fast.handover import Played
from trialconduct.fast.platform.allocation import ALLOCATORS
from trialconduct.fast.platform.arms import (
    DECISION,
    FINAL,
    TIME_LIMIT,
    before_day_0,
    moment,
    tick_of,
)
from trialconduct.fast.platform.borrowing import BorrowingAnalysis
from trialconduct.fast.platform.candidates import Candidates
from trialconduct.fast.platform.handover import hand_over
from trialconduct.fast.platform.paths import ArmPaths
from trialconduct.fast.platform.walk import empty_layout
from trialconduct.plan.plan import Plan
from trialconduct.stats.arrays import Ints


def play_platform(plan: Plan, candidates: Candidates) -> Played:
    """Find the stops that close arms, and then play each arm's comparison to its end."""
    platform = _Platform(plan, candidates)
    everyone = rows = np.arange(candidates.rows)
    latest = np.full(len(rows), -1)
    platform.lay_out(rows)
    while len(rows) and (plan.monitors or plan.end.events < NEVER):
        rows, latest = platform.take_first_stops(rows, latest)
        platform.lay_out(rows)
    paths = [platform.paths(arm, everyone) for arm in plan.arms]
    return hand_over(plan, candidates, platform.layout, paths, [_compare(plan, p) for p in paths])


class _Platform:
    """A block's layout, and the stops that it has been found to have so far."""

    def __init__(self, plan: Plan, candidates: Candidates) -> None:
        self._plan, self._candidates = plan, candidates
        self._allocate = ALLOCATORS[plan.randomizer](plan, candidates)
        self._trials, self._arms = before_day_0(plan, candidates.streams, candidates.nobody_more)
        self._is_stopped = np.zeros(self._arms.shape, bool)
        self.layout = empty_layout(self._trials.copy(), self._arms.copy(), candidates.shape[1])

    def lay_out(self, rows: Ints) -> None:
        """Lay these trials out from day 0."""
        self.layout.trials[rows], self.layout.arms[rows] = self._trials[rows], self._arms[rows]
        self._allocate(self._candidates.turns, self.layout, rows)

    def paths(self, arm: int, rows: Ints) -> ArmPaths:
        """The arm's comparison in these trials."""
        return ArmPaths(self._candidates, self.layout, arm, rows, self._unaided_closing(arm))

    def take_first_stops(self, rows: Ints, latest: Ticks) -> tuple[Ints, Ticks]:
        """Take down each trial's first stop since `latest`. Gives those with one, and its tick."""
        stops = np.full((len(rows), self._arms.shape[1]), moment(NEVER, FINAL))
        for arm in self._plan.arms:
            is_open = (self._unaided_closing(arm)[rows] > latest) & ~self._is_stopped[rows, arm]
            if is_open.any():
                paths = self.paths(arm, rows[is_open])
                stops[is_open, arm] = _closing_stops(_compare(self._plan, paths), paths)
        first = tick_of(stops.min(axis=1))
        which, arms = np.nonzero(tick_of(stops) == np.where(first < NEVER, first, -1)[:, None])
        self._arms.closing[rows[which], arms] = stops[which, arms]
        self._is_stopped[rows[which], arms] = True
        return rows[first < NEVER], first[first < NEVER]

    def _unaided_closing(self, arm: int) -> Ticks:
        """When the arm closes; NEVER if that is by its own stop, or by the time limit."""
        closed = self.layout.arms.closed[:, arm]
        is_cut = self._is_stopped[:, arm] | (closed == moment(tick_of(closed), TIME_LIMIT))
        return np.where(is_cut, NEVER, tick_of(closed))


def _compare(plan: Plan, paths: ArmPaths) -> Comparisons:
    if plan.is_analyzed and plan.borrows:
        return AnalyzedComparisons(plan, paths, BorrowingAnalysis(plan, paths))
    return compare(plan, paths)


def _closing_stops(comparison: Comparisons, paths: ArmPaths) -> Ticks:
    """The moment at which a decision, or the final analysis, closes an arm that is still open."""
    endings = comparison.endings
    closes = endings.has_enough_patients & (endings.closed < paths.course.closes)
    tick = np.where(closes & ~endings.was_enrolling_at_limit, endings.closed, NEVER)
    stops: Ticks = moment(tick, np.where(tick == endings.decided, DECISION, FINAL))
    return stops
