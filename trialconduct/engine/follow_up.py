"""Follow-up: deciding that one comparison has all the outcomes that it will get."""

from collections.abc import Callable

import simpy

from trialconduct.core.ledger import Comparison, Ledger
from trialconduct.core.units import NEVER
from trialconduct.engine.clock import FINAL, Clock, Process
from trialconduct.plan.ending import PlannedEnd, complete_at, ends_at, idle_at


class FollowUp:
    """Holds the facts so far against the planned end. `is_over` is the event that it has come."""

    def __init__(
        self,
        clock: Clock,
        ledger: Ledger,
        comparison: Comparison,
        end: PlannedEnd,
        arm_closed: simpy.Event,
    ) -> None:
        self._clock, self._ledger, self._comparison, self._end = clock, ledger, comparison, end
        self.cured = 0
        """Of the patients being followed, those who can never have the event."""
        self.is_held_open = False
        """Whether it goes on even when every outcome is in, as its looks guide other outcomes."""
        self.is_over = clock.event()
        self._awaited_date: Callable[[], int] = lambda: 0
        clock.start(self._run_to_last_day(arm_closed))

    def is_complete(self) -> bool:
        """Whether the plan has no more outcomes to wait for, as far as anyone can know."""
        now = self._clock.now
        return self._complete_at(now) <= now

    def keep_open_until(self, date: int) -> None:
        """Keep going until this tick even if no event is left to come, in place of any earlier."""
        self.keep_open_for(lambda: date)

    def keep_open_for(self, date: Callable[[], int]) -> None:
        """The same, for a date that the very last event or patient may yet move."""
        self._awaited_date = date
        if self._comparison.closed_at < NEVER:
            self._review()

    def count_outcome(self) -> None:
        """An outcome is in. Only the last that can come, or the last planned, may end follow-up."""
        comparison = self._comparison
        if comparison.pending in (0, self.cured) or comparison.counted >= self._end.events:
            self._review()

    def _review(self) -> None:
        """Finish if the plan is complete, or if nothing is left to happen."""
        comparison, now = self._comparison, self._clock.now
        only_cured_left = (
            now if comparison.pending == self.cured and not self.is_held_open else NEVER
        )
        idle = idle_at(self._end, comparison.closed_at, only_cured_left)
        if ends_at(self._complete_at(now), idle, self._awaited_date()) <= now:
            self.finish()

    def finish(self) -> None:
        """End follow-up with this instant, whatever is still to come."""
        if not self.is_over.triggered:
            self.is_over.succeed()

    def finish_on(self, event: simpy.Event) -> None:
        """End follow-up when this happens, at the latest."""
        event.callbacks.append(lambda _: self.finish())

    def _run_to_last_day(self, arm_closed: simpy.Event) -> Process:
        """Once the arm has its last patient, wait out the planned length of follow-up."""
        yield arm_closed
        self._review()
        while not self.is_over.triggered:  # the last day may be put off meanwhile
            yield self._clock.at(self._complete_at(self._clock.now), FINAL + self._comparison.arm)
            if self.is_complete():
                self.finish()

    def _complete_at(self, now: int) -> int:
        comparison, postponed = self._comparison, self._ledger.terms.postponed
        return complete_at(
            self._end.postponed(postponed) if postponed else self._end,
            events_in=now if comparison.counted >= self._end.events else NEVER,
            closed=comparison.closed_at,
            last_in=self._ledger.randomized[comparison.patients[-1]] if comparison.patients else 0,
            all_in=NEVER if comparison.pending or self.is_held_open else now,
        )
