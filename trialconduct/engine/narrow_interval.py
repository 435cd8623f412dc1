"""The timetable of a monitor that waits until the trial's own interval is narrow enough."""

from trialconduct.core.ledger import Comparison
from trialconduct.core.looks import IntervalWidth
from trialconduct.engine.timetable import Due, Timetable
from trialconduct.plan.schedule import Milestone, Schedule, beginning


class NarrowIntervalTimetable(Timetable):
    """Checks the interval at each outcome. The first look is held as soon as it is narrow enough.

    The checks are no looks: the monitor is not asked, and they are not counted.
    """

    def __init__(self, schedule: Schedule, wait: IntervalWidth, comparison: Comparison) -> None:
        super().__init__(schedule)
        self._width, self._comparison, self._is_waiting = wait.interval_width, comparison, True
        self._start_at(wait.at_least)

    def pass_due(self, outcomes: int, now: int) -> Due:
        """Pass the looks that are to be held now; none while the interval is too wide."""
        if self._is_waiting and outcomes >= self.next_count:
            estimate = self._comparison.analysis.estimate(outcomes, now)
            self._is_waiting = estimate.upper - estimate.lower > self._width
            self._start_at(outcomes + 1 if self._is_waiting else outcomes)
        return super().pass_due(outcomes, now)

    def _start_at(self, outcomes: int) -> None:
        self._schedule = self._schedule._replace(listed=(Milestone(outcomes),))
        self._progress = beginning(self._schedule)
