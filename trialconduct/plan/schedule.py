"""When a monitor's looks fall due. Both engines go through a schedule with these functions."""

from typing import Any, NamedTuple

from trialconduct.core.units import NEVER
from trialconduct.plan.look_rules import LookRule
from trialconduct.plan.meetings import Meetings, next_cut
from trialconduct.stats.kernels import inlined

MOST_LOOKS_DATED = 20
# Looks that come more often than this are continuous monitoring, and no milestones.
_LEAST_STEP = 10


class Milestone(NamedTuple):
    """A number of outcomes or a date, whichever comes first; or else `both`."""

    outcomes: int = NEVER
    tick: int = NEVER
    both: bool = False
    rule: LookRule | None = None
    """If there is one, each trial's engine sets `tick` by it. Compiled code never sees it."""

    def postponed(self, ticks: int) -> "Milestone":
        """The same look, with any date or time of its rule so much later."""
        if self.rule:
            return self._replace(rule=self.rule.postponed(ticks))
        return self._replace(tick=min(self.tick + ticks, NEVER))


class Schedule(NamedTuple):
    """The listed looks, and then one at `every` step after the last of them."""

    listed: tuple[Milestone, ...] = ()
    every: Milestone = Milestone()
    is_in_order: bool = True
    """Whether the listed looks are sure to come in their order, as counts alone or dates do."""
    ends_trial: bool = False
    """Whether the last listed look is the final one, even if it comes before another."""
    meetings: Meetings = Meetings()

    @property
    def repeats(self) -> bool:
        """Whether looks go on after the listed ones."""
        return self.every != Milestone()

    @property
    def dated_looks(self) -> int:
        """How many of its first looks have their days among the results."""
        goes_on = self.repeats and (self.every.outcomes >= _LEAST_STEP or self.meetings.cuts)
        return MOST_LOOKS_DATED if goes_on else min(len(self.listed), MOST_LOOKS_DATED)


class Progress(NamedTuple):
    """How far a trial has got through a schedule. NEVER stands for no such count or date."""

    stage: int
    """How many scheduled looks have fallen due."""
    next_count: int
    """No look falls due before this many outcomes are in, or before `next_date`."""
    next_date: int
    last_date: int
    """The latest date among the listed looks still to come; 0 if none of them has a date."""


@inlined
def is_reached(milestone: Milestone, outcomes: Any, now: Any) -> Any:
    """Whether it has come, with this many outcomes at this tick. These may be arrays."""
    has_count, has_date = outcomes >= milestone.outcomes, now >= milestone.tick
    return has_count & has_date if milestone.both else has_count | has_date


@inlined
def comes_with(milestone: Milestone, counted: int) -> int:
    """The tick at which it comes, if its outcomes are in at `counted`."""
    return max(counted, milestone.tick) if milestone.both else min(counted, milestone.tick)


@inlined
def awaited_look(schedule: Schedule, date: int) -> int:
    """When a look with this date will be held; 0 if there is no such look, or it never will be."""
    if not 0 < date < NEVER:
        return 0
    final = schedule.listed[len(schedule.listed) - 1]
    if schedule.ends_trial and date == final.tick and not final.both:
        return date  # the final analysis waits for no meeting
    cut = next_cut(schedule.meetings, date)
    return cut if cut < NEVER else 0


@inlined
def last_awaited(schedule: Schedule, progress: Progress, requested_date: int) -> int:
    """The latest look that is worth keeping an idle trial going for; 0 if there is none.

    Those are the listed ones with a date, and the next that the monitor has asked for.
    """
    return max(awaited_look(schedule, progress.last_date), awaited_look(schedule, requested_date))


@inlined
def look_places(schedule: Schedule, held: int, earlier_stage: int, stage: int) -> tuple[int, int]:
    """The places, among the dated looks, of the one that is held: from the first, up to the second.

    Looks that recur go by how many were `held`. Listed ones that fall due together share their day,
    unless that is the final analysis, which takes the place of no interim.
    """
    if min(schedule.every.outcomes, schedule.every.tick) < NEVER:
        return held - 1, held
    is_final = schedule.ends_trial and stage == len(schedule.listed)
    return stage - 1 if is_final else earlier_stage, stage


@inlined
def beginning(schedule: Schedule) -> Progress:
    """The progress of a trial that has not begun."""
    return advance(schedule, Progress(0, NEVER, NEVER, 0), -1, -1)


@inlined
def advance(schedule: Schedule, progress: Progress, outcomes: int, now: int) -> Progress:
    """Pass every look that is reached by now. One is due if that raises the stage."""
    stage, next_count, next_date, _ = progress
    listed, every = schedule.listed, schedule.every
    if stage < len(listed):
        progress = _through_list(schedule, stage, outcomes, now)
        if progress.stage < len(listed):
            return progress
        # Steps count from the planned look if it is of their kind, else from the actual one.
        stage, last = len(listed), listed[len(listed) - 1]
        next_count = min(min(last.outcomes, outcomes) + every.outcomes, NEVER)
        next_date = min(min(last.tick, now) + every.tick, NEVER)
    if outcomes >= next_count:
        steps = _steps(outcomes - next_count, every.outcomes)
        stage, next_count = stage + steps, next_count + steps * every.outcomes
    if now >= next_date:
        steps = _steps(now - next_date, every.tick)
        stage, next_date = stage + steps, next_date + steps * every.tick
    return Progress(stage, next_count, next_date, 0)


@inlined
def _steps(overshoot: int, every: int) -> int:
    return 1 if overshoot < every else overshoot // every + 1


@inlined
def _through_list(schedule: Schedule, stage: int, outcomes: int, now: int) -> Progress:
    listed = schedule.listed
    last = listed[len(listed) - 1]
    if (schedule.is_in_order or schedule.ends_trial) and is_reached(last, outcomes, now):
        return Progress(len(listed), NEVER, NEVER, 0)
    if schedule.is_in_order:
        while is_reached(listed[stage], outcomes, now):
            stage += 1
        last_date = last.tick if last.tick < NEVER else 0
        return Progress(stage, listed[stage].outcomes, listed[stage].tick, last_date)
    stage, next_count, next_date, last_date = 0, NEVER, NEVER, 0
    for place in range(len(listed)):
        look = listed[place]
        if is_reached(look, outcomes, now):
            stage += 1
            continue
        if outcomes < look.outcomes:
            next_count = min(next_count, look.outcomes)
        if now < look.tick < NEVER:
            next_date, last_date = min(next_date, look.tick), max(last_date, look.tick)
    return Progress(stage, next_count, next_date, last_date)
