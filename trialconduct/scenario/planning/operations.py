"""What a plan has for those who run the trial: dates, closeout, deadlines and prices."""

from collections.abc import Iterator
from dataclasses import replace

from trialconduct.core.dates import Dated
from trialconduct.core.errors import Problem
from trialconduct.core.units import NEVER, ticks
from trialconduct.measures.milestones import deadline_column, milestones_of
from trialconduct.plan.plan import Deadline, Plan, Prices
from trialconduct.plan.schedule import Milestone
from trialconduct.plan.to_its_end import without_early_stops
from trialconduct.scenario.planning.ending import is_bounded
from trialconduct.scenario.settings.milestones import DeadlineSettings
from trialconduct.scenario.settings.model import ScenarioSettings


def with_operations(plan: Plan, settings: ScenarioSettings) -> Plan:
    """The plan, with its dates, closeout, deadlines and prices."""
    costs = settings.costs
    return replace(
        plan,
        start=settings.start,
        lock_after=settings.closeout.lock_after if settings.closeout else None,
        deadlines=tuple(_deadline(name, each) for name, each in settings.deadlines.items()),
        prices=Prices(*(getattr(costs, price) for price in Prices._fields)) if costs else None,
        is_enrollment_alone=settings.is_enrollment_alone,
    )


def _deadline(name: str, settings: DeadlineSettings) -> Deadline:
    return Deadline(name, settings.milestone, last_tick_in_time(settings.by))


def last_tick_in_time(by: float) -> int:
    """The last tick that is no later than this moment. The whole of a date is in time."""
    return ticks(by + 1) - 1 if isinstance(by, Dated) else ticks(by)


def has_planned_end(plan: Plan, settings: ScenarioSettings) -> bool:
    """Whether the trial comes to an end even if no monitor stops it early."""
    has_last_look = plan.end.events < NEVER or plan.end.look != Milestone()
    return has_last_look or is_bounded(settings, plan.design.supply)


def with_run_to_its_end(plan: Plan, settings: ScenarioSettings) -> Plan:
    """Where dates or money are at stake and a monitor may stop it, the trial is played twice."""
    monitors = plan.all_monitors
    has_meetings = any(each.schedule.meetings.cuts for each in monitors)
    is_asked = plan.is_about_operations or plan.prices or has_meetings
    has_an_end = has_planned_end(plan, settings)
    if is_asked and has_an_end and monitors and not plan.n_of_1:
        return replace(plan, to_its_end=without_early_stops(plan))
    return plan


def deadline_problems(plan: Plan) -> Iterator[Problem]:
    """Why a deadline's milestone is not one that this trial has, or its name is taken."""
    milestones = list(dict.fromkeys(name for each in plan.outcomes for name in milestones_of(each)))
    columns = set[str]()
    for name, milestone, _ in plan.deadlines:
        if milestone not in milestones:
            mend = f"use one of: {', '.join(milestones)}"
            if milestone == "lock" and not plan.is_enrollment_alone:
                mend = "add `closeout: {lock_after: 8 weeks}`, or use last_outcome"
            yield Problem(("deadlines", name, "milestone"), f"this trial has no {milestone}", mend)
        if deadline_column(name) in columns:
            what = "it differs from another deadline's name only in case or punctuation"
            yield Problem(("deadlines", name), what, "rename one")
        columns.add(deadline_column(name))
