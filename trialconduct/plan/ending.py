"""When a trial ends. Both engines decide it with these functions.

They take the ticks at which things happen. The compiled engine knows those in advance. The event
engine gives NEVER for whatever has not happened yet, and asks again when it does.
"""

from typing import Any, NamedTuple

from trialconduct.core.units import NEVER
from trialconduct.plan.schedule import Milestone, is_reached
from trialconduct.stats.kernels import inlined


class PlannedEnd(NamedTuple):
    """The trial ends at the first of these, or with its last outcome. NEVER: there is none."""

    time_limit: int
    """The tick at which any trial is cut off."""
    waits_for_limit: bool
    """Whether a trial in which no event is left to come goes on nevertheless."""
    events: int
    """The count of events at which the final analysis is held."""
    follow_up: int
    """The ticks from the last randomization to the final analysis."""
    look: Milestone
    """The listed look that is the final analysis."""
    event_target: int
    """The events that the plan counts on, for telling whether a trial fell short; 0 for none."""

    def postponed(self, ticks: int) -> "PlannedEnd":
        """The same end, with each of its dates so much later."""
        return self._replace(
            time_limit=self.time_limit + ticks,
            follow_up=min(self.follow_up + ticks, NEVER),
            look=self.look.postponed(ticks),
        )


@inlined
def complete_at(end: PlannedEnd, events_in: int, closed: int, last_in: int, all_in: int) -> int:
    """When the plan has nothing more to wait for.

    `events_in` is when the planned events are in, `closed` when enrollment closes, `last_in` when
    the last patient is randomized, and `all_in` when everyone has an outcome or has dropped out.
    """
    return min(events_in, max(closed, min(all_in, last_in + end.follow_up)))


@inlined
def idle_at(end: PlannedEnd, closed: int, only_cured_left: int) -> int:
    """When no more events can come, for a trial that has no last day of its own to go on to."""
    has_last_day = end.follow_up < NEVER or end.waits_for_limit
    return NEVER if has_last_day else max(closed, only_cured_left)


@inlined
def ends_at(complete: int, idle: int, awaited_date: int) -> int:
    """When the final analysis is held. An idle trial still waits for a look that has a date."""
    return min(complete, max(idle, awaited_date))


def stop_takes_effect(
    end: PlannedEnd, decision_ticks: int, is_called_early: Any, outcomes: Any, tick: Any
) -> tuple[Any, Any]:
    """Whether a stop at this look is an early one, and the tick at which it takes effect.

    A stop at the planned end is not early, and needs no meeting. The last three may be arrays.
    """
    is_early = is_called_early & (is_reached(end.look, outcomes, tick) == 0)
    return is_early, tick + is_early * decision_ticks
