"""The outcomes that a plan's monitors may expect by each look."""

import math
from collections.abc import Iterator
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
    planner = _Planner(plan, settings)

    def completed(monitor: MonitorPlan) -> MonitorPlan:
        if not monitor.settings.needs_forecast:
            return monitor
        by_arm = {arm: planner.expectation(monitor, arm) for arm in plan.arms}
        return replace(monitor, expectations=by_arm)

    return replace(plan, monitors=tuple(map(completed, plan.monitors)))


class _Planner:
    """Works out what to expect of a plan, with pilot trials only where arithmetic cannot."""

    def __init__(self, plan: Plan, settings: ScenarioSettings) -> None:
        self._plan, self._settings = plan, settings
        self._end = end = plan.end.look if plan.end.look != Milestone() else None
        self._reports = cache(partial(pilot, plan, end))
        self._curves = cache(partial(information_curves, plan, end))
        self._is_bounded = is_bounded(settings, plan.design.supply)

    def expectation(self, monitor: MonitorPlan, arm: int) -> Expectation:
        """That of this monitor, for this arm's comparison."""
        plan = self._plan
        ticks, outcomes = zip(*self._at_looks(monitor, arm), strict=True)
        has_an_end = self._end or self._is_bounded or plan.end.events < NEVER
        has_curve = has_an_end and _states_information(plan, self._settings)
        curve = self._curves()[arm] if has_curve else ()
        plain = Expectation(outcomes, self._at_end(arm), monitor.schedule.ends_trial, curve)
        is_gate = not (plan.is_hypothesis or plan.tester or monitor.schedule.ends_trial)
        plain = plain._replace(is_gate=is_gate)
        return with_early_exposure(plain, plan, arm, ticks, self._end)

    def _at(self, milestone: Milestone, arm: int) -> float:
        if milestone.tick == NEVER and milestone.outcomes < NEVER:
            return milestone.outcomes
        return expected_at(milestone, self._reports()[arm])

    def _at_looks(self, monitor: MonitorPlan, arm: int) -> Iterator[tuple[int, float]]:
        """Each look's tick, if it has one, and its outcomes."""
        for place, look in enumerate(_as_held(monitor.schedule)):
            if look.rule:
                foreseen = monitor.foreseen[arm][place]
                yield foreseen.tick, foreseen.outcomes
            else:
                yield look.tick, self._at(look, arm)
        is_endless = self._at_end(arm) == math.inf
        yield from at_recurring_dates(self._plan, monitor, self._end, arm, is_endless)

    def _at_end(self, arm: int) -> float:
        plan = self._plan
        if foreseen := plan.foreseen_end():
            return foreseen[arm].outcomes
        if self._end or plan.end.events < NEVER:
            return self._at(self._end or Milestone(plan.end.events), arm)
        if size := _planned_size(plan, self._settings):
            return size
        return self._at(Milestone(), arm) if self._is_bounded else math.inf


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
