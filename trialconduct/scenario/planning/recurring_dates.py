"""The outcomes expected at looks that recur by the calendar, for a design laid over them."""

from statistics import median_low

from trialconduct import limits
from trialconduct.core.units import NEVER
from trialconduct.monitors.sequential_settings import GroupSequentialSettings
from trialconduct.plan.plan import MonitorPlan, Plan
from trialconduct.plan.schedule import Milestone, awaited_look
from trialconduct.scenario.planning.pilots import expected_at, pilot


def at_recurring_dates(
    plan: Plan, monitor: MonitorPlan, end: Milestone | None, arm: int, is_endless: bool
) -> list[tuple[int, float]]:
    """The tick and outcomes of each such look after the first, if the monitor spends beta.

    `end` is the look that ends the trial, and `is_endless` says that only a monitor can end it.
    """
    settings, schedule = monitor.settings, monitor.schedule
    if not (isinstance(settings, GroupSequentialSettings) and settings.spends_beta):
        return []
    if schedule.every.tick == NEVER or (is_endless and not settings.planned_outcomes):
        return []
    if is_endless:
        end = Milestone(settings.planned_outcomes or NEVER)
    reports = pilot(plan, end)[arm]
    first, step = schedule.listed[0], schedule.every.tick
    starts = [ticks[first.outcomes - 1] for ticks in reports if len(ticks) >= first.outcomes]
    start = median_low(starts or [first.tick])
    last = median_low([ticks[-1] for ticks in reports if ticks] or [0])
    dates = range(start + step, last, step)[: limits.SEQUENTIAL_LOOKS - 1]
    held = (awaited_look(schedule, date) for date in dates)
    return [(tick, expected_at(Milestone(tick=tick), reports)) for tick in held if tick]
