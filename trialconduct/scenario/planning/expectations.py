"""The outcomes that a plan's monitors may expect by each look."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial

from trialconduct.core.errors import Problem
from trialconduct.core.methods import Expectation
from trialconduct.core.units import NEVER
from trialconduct.plan.plan import MonitorPlan, Plan
from trialconduct.plan.schedule import Milestone, Schedule, awaited_look
from trialconduct.scenario.planning.counts import with_early_exposure
from trialconduct.scenario.planning.ending import is_bounded
from trialconduct.scenario.planning.pilots import expected_at, information_curves, pilot
from trialconduct.scenario.planning.recurring_dates import at_recurring_dates
from trialconduct.scenario.settings.model import ScenarioSettings


def with_expectations(plan: Plan, settings: ScenarioSettings) -> Plan:
    """The plan, with an expectation for each monitor that needs one."""
    end = plan.end.look if plan.end.look != Milestone() else None
    reports = cache(partial(pilot, plan, end))
    curves = cache(partial(information_curves, plan, end))
    has_curves = _states_information(plan, settings) and (
        end or is_bounded(settings, plan.design.supply) or plan.end.events < NEVER
    )

    def expected(milestone: Milestone, arm: int) -> float:
        if milestone.tick == NEVER and milestone.outcomes < NEVER:
            return milestone.outcomes
        return expected_at(milestone, reports()[arm])

    def at_looks(monitor: MonitorPlan, arm: int) -> Iterator[tuple[int, float]]:
        """Each look's tick, if it has one, and its outcomes."""
        for place, look in enumerate(_as_held(monitor.schedule)):
            if look.rule:
                foreseen = monitor.foreseen[arm][place]
                yield foreseen.tick, foreseen.outcomes
            else:
                yield look.tick, expected(look, arm)
        yield from at_recurring_dates(plan, monitor, end, arm, at_end(arm) == math.inf)

    def at_end(arm: int) -> float:
        if foreseen := plan.foreseen_end():
            return foreseen[arm].outcomes
        if end or plan.end.events < NEVER:
            return expected(end or Milestone(plan.end.events), arm)
        if size := _planned_size(plan, settings):
            return size
        return expected(Milestone(), arm) if is_bounded(settings, plan.design.supply) else math.inf

    def expectation(monitor: MonitorPlan, arm: int) -> Expectation:
        ticks, outcomes = zip(*at_looks(monitor, arm), strict=True)
        curve = curves()[arm] if has_curves else ()
        plain = Expectation(outcomes, at_end(arm), monitor.schedule.ends_trial, curve)
        return with_early_exposure(plain, plan, arm, ticks, end)

    return replace(plan, monitors=tuple(_completed(m, plan, expectation) for m in plan.monitors))


def _completed(
    monitor: MonitorPlan, plan: Plan, expectation: Callable[[MonitorPlan, int], Expectation]
) -> MonitorPlan:
    if not monitor.settings.needs_forecast:
        return monitor
    return replace(monitor, expectations={arm: expectation(monitor, arm) for arm in plan.arms})


def _states_information(plan: Plan, settings: ScenarioSettings) -> bool:
    by_plugin = any(getattr(each, "states_information", False) for each in plan.own_methods)
    return settings.analysis.states_information() or plan.design.outcome == "count" or by_plugin


def _as_held(schedule: Schedule) -> Iterator[Milestone]:
    """The listed looks, with each date moved on to the data cut at which it is held."""
    for look in schedule.listed:
        yield look._replace(tick=awaited_look(schedule, look.tick) or look.tick)


def _planned_size(plan: Plan, settings: ScenarioSettings) -> float | None:
    """The outcomes that the cap gives, where nothing else can limit them."""
    if plan.n_of_1:
        return plan.n_of_1.blocks
    cap = plan.design.max_patients
    is_plain = not (
        plan.end.waits_for_limit
        or plan.design.supply
        or settings.outcome.column
        or plan.design.is_platform
    )
    if cap and is_plain and plan.design.outcome != "survival":
        return round(cap * (1 - plan.dropout_in(1)), 6)
    return None


def expectation_problems(plan: Plan, settings: ScenarioSettings) -> Iterator[Problem]:
    """Why a monitor cannot work with the outcomes that are expected at its looks."""
    for monitors in plan.series.monitors if plan.series else [plan.monitors]:
        for (key, _), monitor in zip(settings.monitors(), monitors, strict=True):
            for arm in monitor.expectations:
                problems = monitor.new_monitor(plan.design, arm).problems()
                yield from (problem.under(*key) for problem in problems)
