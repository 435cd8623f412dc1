"""A plan's end, and the outcomes that its monitors may expect by each look."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial

from trialconduct.core.errors import Problem
from trialconduct.core.methods import Forecast
from trialconduct.core.units import NEVER
from trialconduct.engine.forecast import expected_at, pilot
from trialconduct.engine.plan import MonitorPlan, Plan
from trialconduct.engine.timetable import Milestone
from trialconduct.scenario.ending import accrual_ends
from trialconduct.scenario.model import ScenarioSettings


def with_forecasts(plan: Plan, settings: ScenarioSettings) -> Plan:
    """A trial's planned end is its last outcome; if it has none, the last listed efficacy look."""
    is_survival = plan.design.outcome == "survival"
    is_bounded = accrual_ends(settings, plan.design.supply) or plan.runs_to_last_day
    ending = None
    if not plan.outcome.max_events and (is_survival or not is_bounded):
        listing = (m for m in plan.monitors if m.settings.tests_the_null() and not m.schedule.every)
        ending = next(listing, None)
    end = ending.schedule.listed[-1] if ending else None
    reports = cache(partial(pilot, plan, end))

    def expected(milestone: Milestone, arm: int) -> float:
        if milestone.tick == NEVER and milestone.outcomes < NEVER:
            return milestone.outcomes
        return expected_at(milestone, reports()[arm])

    def at_end(arm: int) -> float:
        if end or plan.outcome.max_events:
            return expected(end or Milestone(plan.outcome.max_events or 0), arm)
        return _planned_size(plan, settings) or (
            expected(Milestone(), arm) if is_bounded else math.inf
        )

    def forecasts(monitor: MonitorPlan) -> dict[int, Forecast]:
        return {
            arm: Forecast(
                tuple(expected(each, arm) for each in monitor.schedule.listed),
                at_end(arm),
                monitor is ending,
            )
            for arm in range(1, len(plan.design.arms))
        }

    def completed(monitor: MonitorPlan) -> MonitorPlan:
        if not monitor.settings.needs_forecast:
            return monitor
        schedule = replace(monitor.schedule, ends_trial=monitor is ending)
        return replace(monitor, schedule=schedule, forecasts=forecasts(monitor))

    target = plan.outcome.max_events or _last_count(plan, ending) if is_survival else None
    return replace(
        plan,
        monitors=tuple(map(completed, plan.monitors)),
        event_target=target,
        planned_end=end or Milestone(),
    )


def _planned_size(plan: Plan, settings: ScenarioSettings) -> float | None:
    """The outcomes that the cap gives, where nothing else can limit them."""
    if plan.n_of_1:
        return plan.n_of_1.blocks
    cap = plan.design.max_patients
    is_plain = not (
        plan.runs_to_last_day
        or plan.design.supply
        or settings.outcome.column
        or plan.design.is_platform
    )
    if cap and is_plain and plan.design.outcome != "survival":
        return round(cap * (1 - plan.outcome.dropout), 6)
    return None


def _last_count(plan: Plan, ending: MonitorPlan | None) -> int | None:
    listing = [ending] if ending else [m for m in plan.monitors if not m.schedule.every]
    counts = [monitor.schedule.listed[-1].outcomes for monitor in listing]
    return max((count for count in counts if count < NEVER), default=None)


def forecast_problems(plan: Plan, settings: ScenarioSettings) -> Iterator[Problem]:
    for monitors in plan.series.monitors if plan.series else [plan.monitors]:
        for (key, _), monitor in zip(settings.monitors(), monitors, strict=True):
            for forecast in monitor.forecasts.values():
                problems = monitor.kind(monitor.settings, plan.design, forecast).problems()
                yield from (problem.under(*key) for problem in problems)
