"""The timetable of a committee that looks only at the data cuts before its meetings."""

from trialconduct.core.units import NEVER
from trialconduct.engine.timetable import Due, Timetable
from trialconduct.plan.meetings import next_cut
from trialconduct.plan.schedule import Milestone, Schedule, is_reached


class MeetingTimetable(Timetable):
    """A look that falls due waits for the next data cut. The final analysis waits for none."""

    def __init__(self, schedule: Schedule) -> None:
        super().__init__(schedule)
        self._awaited_cut: int | None = None
        self._outcomes = self._now = 0

    @property
    def _final(self) -> Milestone:
        return self.listed[-1] if self._schedule.ends_trial else Milestone()

    @property
    def next_count(self) -> int:
        """The next number of outcomes at which a look may fall due, or the final one be held."""
        final = self._final.outcomes if self._final.outcomes > self._outcomes else NEVER
        return super().next_count if self._awaited_cut is None else final

    @property
    def next_date(self) -> int:
        """The next tick at which a look may fall due, or be held."""
        final = self._final.tick if self._final.tick > self._now else NEVER
        return super().next_date if self._awaited_cut is None else min(self._awaited_cut, final)

    def pass_due(self, outcomes: int, now: int) -> Due:
        """Pass the looks that are to be held now, and set any other waiting for its cut."""
        self._outcomes, self._now = outcomes, now
        if outcomes >= super().next_count or now >= super().next_date:
            self._awaited_cut = next_cut(self._schedule.meetings, now)
            if self._awaited_cut == now or is_reached(self._final, outcomes, now):
                self._awaited_cut = None
                return super().pass_due(outcomes, now)
        return Due()
