"""The timetable: the looks that one monitor has still to come."""

from heapq import heappop, heappush
from typing import NamedTuple

from trialconduct.core.methods import LookAgain
from trialconduct.core.units import NEVER, ticks
from trialconduct.plan.schedule import (
    Milestone,
    Schedule,
    advance,
    beginning,
    last_awaited,
    look_places,
)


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
        self._passed = -1, -1
        """The outcomes and the tick up to which it has gone through the schedule."""
        self.look_ticks = [NEVER] * schedule.dated_looks
        """When each of the first scheduled looks was held."""

    @property
    def listed(self) -> tuple[Milestone, ...]:
        """The listed looks. One with a rule has its date as far as that is known."""
        return self._schedule.listed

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

    def redate(self, listed: tuple[Milestone, ...]) -> None:
        """Take these listed looks, in which some that are still to come have a new date."""
        moved = [new.tick for old, new in zip(self.listed, listed, strict=True) if new != old]
        self._schedule, progress = self._schedule._replace(listed=listed), self._progress
        if moved and progress.stage < len(listed):
            last_date = advance(self._schedule, progress, *self._passed).last_date
            next_date = min(progress.next_date, *moved)
            self._progress = progress._replace(next_date=next_date, last_date=last_date)

    def postpone_final(self, ticks: int) -> None:
        """Put off the dates of its last look, if that is the planned end."""
        if self._schedule.ends_trial:
            self.redate((*self.listed[:-1], self.listed[-1].postponed(ticks)))

    def skip_to(self, now: int) -> None:
        """Pass the looks that are dated before an arm's late opening. They are not held.

        A final look that has a rule is held even so, since the arm might have no other end.
        """
        final = self.listed[-1]
        if not (self._schedule.ends_trial and final.rule and final.tick <= now):
            self._progress, self._passed = advance(self._schedule, self._progress, 0, now), (0, now)

    def pass_due(self, outcomes: int, now: int) -> Due:
        """Pass the looks that are to be held now, and say of which kinds there were any."""
        return Due(self._pass_scheduled(outcomes, now), self._pass_requested(outcomes, now))

    def _pass_scheduled(self, outcomes: int, now: int) -> bool:
        before = self._progress
        self._progress = advance(self._schedule, before, outcomes, now)
        self._passed = outcomes, now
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
