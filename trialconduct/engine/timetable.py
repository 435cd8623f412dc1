"""When a monitor's next look is due."""

from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property
from heapq import heappop, heappush
from typing import NamedTuple

from trialconduct.core.methods import LookAgain
from trialconduct.core.units import NEVER, ticks


class Milestone(NamedTuple):
    """A number of outcomes or a date, whichever comes first; or else `both`."""

    outcomes: int = NEVER
    tick: int = NEVER
    both: bool = False

    def reached(self, outcomes: int, now: int) -> bool:
        return (outcomes >= self.outcomes) + (now >= self.tick) > self.both


@dataclass(frozen=True)
class Schedule:
    """The listed looks, and then one at `every` step after the last of them."""

    listed: tuple[Milestone, ...]
    every: Milestone | None = None
    ends_trial: bool = False
    """Whether the last listed look is the final one, even if it comes before another."""

    @cached_property
    def is_in_order(self) -> bool:
        """Counts alone, or dates alone, come one after another: only the next need be watched."""
        return any(all(each[kind] == NEVER for each in self.listed) for kind in (0, 1))


class Timetable:
    """One monitor's progress through its schedule, with the extra looks that it asked for."""

    def __init__(self, schedule: Schedule) -> None:
        self._listed, self._every = list(schedule.listed), schedule.every
        self._ends_trial = schedule.ends_trial
        self._watched = slice(1 if schedule.is_in_order else None)
        self._repeat_outcomes = self._repeat_tick = NEVER
        self._extra_outcomes, self._extra_ticks = [NEVER], [NEVER]
        self.stage = 0
        """How many scheduled thresholds have been passed."""
        self._find_next(-1, -1)

    def is_due(self, outcomes: int, now: int) -> bool:
        if outcomes < self.due_outcomes and now < self.due_tick:
            return False
        if self._listed:  # half of a look that needs both may be all that has come
            self._find_next(outcomes, now)
            if any(milestone.reached(outcomes, now) for milestone in self._listed[self._watched]):
                return True
        return outcomes >= self.due_outcomes or now >= self.due_tick

    def has_date_ahead(self, now: int) -> bool:
        """Whether a look is set for a date still to come, not counting those that recur."""
        ticks = [self._extra_ticks[0], *(milestone.tick for milestone in self._listed)]
        return any(now < tick < NEVER for tick in ticks)

    def advance(self, outcomes: int, now: int) -> bool:
        """Pass every threshold that is reached, and say whether a scheduled one was among them."""
        before = self.stage
        if self._listed:
            self._pass_listed(outcomes, now)
        if every := self._every:
            if (past := outcomes - self._repeat_outcomes) >= 0:
                self.stage += (steps := past // every.outcomes + 1)
                self._repeat_outcomes += steps * every.outcomes
            if (past := now - self._repeat_tick) >= 0:
                self.stage += (steps := past // every.tick + 1)
                self._repeat_tick += steps * every.tick
        while self._extra_outcomes[0] <= outcomes:
            heappop(self._extra_outcomes)
        while self._extra_ticks[0] <= now:
            heappop(self._extra_ticks)
        self._find_next(outcomes, now)
        return self.stage > before

    def add(self, request: LookAgain, outcomes: int, now: int) -> None:
        if request.outcomes is not None:
            heappush(self._extra_outcomes, outcomes + request.outcomes)
        if request.days is not None:
            heappush(self._extra_ticks, now + max(ticks(request.days), 1))
        self._find_next(outcomes, now)

    def _pass_listed(self, outcomes: int, now: int) -> None:
        last, before = self._listed[-1], len(self._listed)
        if self._watched.stop:
            del self._listed[
                : bisect_left(self._listed, True, key=lambda m: not m.reached(outcomes, now))
            ]
        else:
            self._listed = [each for each in self._listed if not each.reached(outcomes, now)]
        if self._ends_trial and last.reached(outcomes, now):
            self._listed = []
        if not self._listed and self._every:
            # Steps count from the planned look if it is of their kind, else from the actual one.
            self._repeat_outcomes = min(last.outcomes, outcomes) + self._every.outcomes
            self._repeat_tick = min(last.tick, now) + self._every.tick
        self.stage += before - len(self._listed)

    def _find_next(self, outcomes: int, now: int) -> None:
        by_count, by_date = self._extra_outcomes[0], self._extra_ticks[0]
        self.due_outcomes = by_count if by_count < self._repeat_outcomes else self._repeat_outcomes
        self.due_tick = by_date if by_date < self._repeat_tick else self._repeat_tick
        for milestone in self._listed and self._listed[self._watched]:
            if outcomes < milestone.outcomes < self.due_outcomes:
                self.due_outcomes = milestone.outcomes
            if now < milestone.tick < self.due_tick:
                self.due_tick = milestone.tick
