"""The timetable: the looks that one monitor has still to come."""

from heapq import heappop, heappush
from typing import NamedTuple

from trialconduct.core.methods import LookAgain
from trialconduct.core.units import NEVER, ticks
from trialconduct.plan.schedule import Schedule, advance, beginning, last_awaited, look_places


class Due(NamedTuple):
    """Why a look is held: by the schedule, at the monitor's own request, or both."""

    is_scheduled: bool = False
    is_requested: bool = False


class Timetable:
    """A monitor's progress through its schedule, with the extra looks that it has asked for."""

    def __init__(self, schedule: Schedule) -> None:
        self._schedule, self._progress = schedule, beginning(schedule)
        # Each is a heap, with the soonest first.
        self._requested_counts, self._requested_dates = [NEVER], [NEVER]
        self._held = 0
        self.look_ticks = [NEVER] * schedule.dated_looks
        """When each of the first scheduled looks was held."""

    @property
    def stage(self) -> int:
        """How many scheduled looks have fallen due."""
        return self._progress.stage

    @property
    def next_count(self) -> int:
        """The next number of outcomes at which a look may fall due."""
        return min(self._progress.next_count, self._requested_counts[0])

    @property
    def next_date(self) -> int:
        """The next tick at which a look may fall due."""
        return min(self._progress.next_date, self._requested_dates[0])

    @property
    def awaited_date(self) -> int:
        """The tick of a look that is worth keeping the trial going for; 0 if there is none."""
        return last_awaited(self._schedule, self._progress, self._requested_dates[0])

    def skip_to(self, now: int) -> None:
        """Pass the looks that are dated before an arm's late opening. They are not held."""
        self._progress = advance(self._schedule, self._progress, 0, now)

    def pass_due(self, outcomes: int, now: int) -> Due:
        """Pass the looks that are to be held now, and say of which kinds there were any."""
        return Due(self._pass_scheduled(outcomes, now), self._pass_requested(outcomes, now))

    def _pass_scheduled(self, outcomes: int, now: int) -> bool:
        before = self._progress
        self._progress = advance(self._schedule, before, outcomes, now)
        if self._progress.stage == before.stage:
            return False
        self._held += 1
        places = look_places(self._schedule, self._held, before.stage, self.stage)
        for place in range(len(self.look_ticks))[slice(*places)]:
            self.look_ticks[place] = now
        return True

    def _pass_requested(self, outcomes: int, now: int) -> bool:
        is_due = self._requested_counts[0] <= outcomes or self._requested_dates[0] <= now
        while self._requested_counts[0] <= outcomes:
            heappop(self._requested_counts)
        while self._requested_dates[0] <= now:
            heappop(self._requested_dates)
        return is_due

    def request(self, look: LookAgain, outcomes: int, now: int) -> None:
        """Add an extra look, counted from these outcomes and this tick."""
        if look.outcomes is not None:
            heappush(self._requested_counts, outcomes + look.outcomes)
        if look.days is not None:
            heappush(self._requested_dates, now + max(ticks(look.days), 1))
