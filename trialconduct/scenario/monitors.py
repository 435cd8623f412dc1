"""From the `monitor` section to the engine's plans, with the forecasts that some need."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial

from trialconduct.core.design import Design
from trialconduct.core.errors import Problem
from trialconduct.core.methods import Forecast
from trialconduct.core.units import NEVER, ticks
from trialconduct.engine.forecast import expected_at, pilot
from trialconduct.engine.plan import MonitorPlan, Plan
from trialconduct.engine.timetable import Milestone
from trialconduct.scenario.catalog import Catalog
from trialconduct.scenario.ending import accrual_ends
from trialconduct.scenario.model import ScenarioSettings
from trialconduct.scenario.schedule import plan_schedule


def monitor_problems(settings: ScenarioSettings, design: Design) -> Iterator[Problem]:
    testing = [key for key, monitor in settings.monitors() if monitor.tests_the_null()]
    if testing and settings.analysis.test == "randomization":
        what = "a randomization test takes no account of the alpha that the boundaries spend"
        yield Problem(("analysis", "test"), what, "remove it, or the efficacy boundaries")
    for key in testing[1:]:
        what = "an earlier monitor has efficacy boundaries too, and both would spend alpha"
        yield Problem(key, what, "keep one, or give this one `efficacy: false`")
    for key, monitor in settings.monitors():
        yield from (problem.under(*key) for problem in monitor.problems(design))
        if monitor.pause is True and design.outcome == "survival":
            what = "with a survival outcome, the overrun is not in until everyone has the event"
            yield Problem((*key, "pause"), what, "give a length, such as `pause: 6 months`")


def monitor_notes(settings: ScenarioSettings) -> Iterator[str]:
    monitors = [monitor for _, monitor in settings.monitors()]
    if monitors and settings.analysis.test == "randomization":
        yield (
            "The randomization test treats the trial's size as fixed. After a stop that the data "
            "brought about, it is no longer exact."
        )
    if any(each.tests_the_null() for each in monitors) and any(
        getattr(each, "stop_for", "not_meaningful") != "not_meaningful" for each in monitors
    ):
        yield (
            "Only the group sequential monitor's own looks can reject the null, so a trial that "
            "another monitor stops as not trivial does not. See `stop_for`."
        )


def plan_monitors(
    settings: ScenarioSettings, catalog: Catalog, design: Design, expected_sd: Callable[[], float]
) -> tuple[MonitorPlan, ...]:
    usual = "end" if design.outcome == "survival" else "follow"
    tester = next((each for _, each in settings.monitors() if each.tests_the_null()), None)
    return tuple(
        MonitorPlan(
            catalog.find("monitor", monitor.type),
            monitor.beside(tester) if tester else monitor,
            plan_schedule(monitor.looks, design, expected_sd),
            ticks(monitor.decision_delay),
            (monitor.after_stop or usual) == "end",
            None if not monitor.pause else NEVER if monitor.pause is True else ticks(monitor.pause),
        )
        for _, monitor in settings.monitors()
    )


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
