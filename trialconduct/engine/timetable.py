"""The timetable: the looks that one monitor has still to come."""

from heapq import heappop, heappush

from trialconduct.core.methods import LookAgain
from trialconduct.core.units import NEVER, ticks
from trialconduct.plan.schedule import Schedule, advance, beginning


class Timetable:
    """A monitor's progress through its schedule, with the extra looks that it has asked for."""

    def __init__(self, schedule: Schedule) -> None:
        self._schedule, self._progress = schedule, beginning(schedule)
        # Each is a heap, with the soonest first.
        self._requested_counts, self._requested_dates = [NEVER], [NEVER]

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
        """The date of a look that is worth keeping the trial going for; 0 if there is none.

        Looks that recur for ever are not.
        """
        requested = self._requested_dates[0]
        return max(self._progress.last_date, requested if requested < NEVER else 0)

    def pass_scheduled(self, outcomes: int, now: int) -> bool:
        """Pass the scheduled looks that have fallen due, and say whether there were any."""
        before = self._progress
        self._progress = advance(self._schedule, before, outcomes, now)
        return self._progress.stage > before.stage

    def pass_requested(self, outcomes: int, now: int) -> bool:
        """Pass the extra looks that have fallen due, and say whether there were any."""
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
