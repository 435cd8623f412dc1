"""When a trial ends if no monitor stops it."""

from dataclasses import dataclass

from trialconduct.engine.timetable import Milestone


@dataclass(frozen=True)
class PlannedEnd:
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
    event_target: int | None
    """The events that the plan counts on, for telling whether a trial fell short."""
