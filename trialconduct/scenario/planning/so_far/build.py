"""A plan that begins with the log, and goes on with what it has learned from it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from trialconduct.core.distributions import Effect, LognormalEffect, NormalEffect
from trialconduct.core.errors import InputError, Problem, suggest
from trialconduct.core.estimate import Estimate
from trialconduct.core.units import tick_array
from trialconduct.measures.so_far import CONDITIONAL_POWER, PREDICTIVE_POWER
from trialconduct.patients.learned import FollowUpSoFar
from trialconduct.patients.outcome import OutcomeModel
from trialconduct.patients.survival import SurvivalOutcome
from trialconduct.plan.past import NOT_IN, Past, Reports
from trialconduct.plan.plan import Plan
from trialconduct.plan.schedule import is_reached
from trialconduct.scenario.planning.effects import typical_effect
from trialconduct.scenario.planning.so_far.arms import estimates_so_far, recorded_arms
from trialconduct.scenario.planning.so_far.events import before_the_lag, learn_events
from trialconduct.scenario.planning.so_far.measurements import (
    Measured,
    learn_measurements,
    read_measurements,
)
from trialconduct.scenario.planning.so_far.pace import continue_recruitment
from trialconduct.scenario.planning.so_far.sites import UnderWay
from trialconduct.scenario.reading.log import Log
from trialconduct.scenario.reading.log_rows import refuse_rows
from trialconduct.scenario.settings.model import ScenarioSettings
from trialconduct.stats.arrays import Flags, Floats, Ints
from trialconduct.tables.errors import FileError
from trialconduct.tables.text import fold


class _Outcomes(NamedTuple):
    """What the log makes of the outcome. It has no `reports` if it holds no outcomes."""

    model: OutcomeModel
    reports: Reports | None
    arm_chances: Floats | None
    estimate: Estimate | None = None


def continued(
    plan: Plan, settings: ScenarioSettings, under_way: UnderWay, notes: list[str]
) -> Plan:
    """The plan, from the cut on. Raises `InputError` if the log cannot serve it."""
    assert plan.start is not None
    log, day_0 = under_way.log, plan.start.toordinal()
    numbers = {name: number for number, name in enumerate(plan.network.names)}
    # Patients are numbered as the engines meet them: by day, and within a day by site.
    order = np.lexsort([np.array([numbers[site] for site in under_way.site_of], float), log.entry])
    recruitment = continue_recruitment(plan, under_way, day_0, notes)
    try:
        outcomes = _Learning(plan, settings, log, order, notes).outcomes()
        covariates = {place: values[order] for place, values in _covariates(plan, log, notes)}
    except FileError as error:
        problem = Problem(("so_far", "file"), error.in_file(log.settings.file), error.mend)
        raise InputError(problem) from None
    past = Past(
        as_of=log.as_of,
        cut=recruitment.cut,
        randomized=tick_array(log.entry[order] - day_0),
        not_randomized=log.not_randomized,
        covariates=covariates,
        reports=outcomes.reports,
        arm_chances=outcomes.arm_chances,
        is_unblinded=log.settings.arm is not None,
        estimate=outcomes.estimate,
    )
    _refuse_if_over(plan, past)
    return replace(
        plan,
        past=past,
        recruitment=recruitment,
        enrollment=replace(plan.enrollment, cut=past.cut, patients_so_far=len(order)),
        outcome=replace(plan.outcome, model=outcomes.model),
        monitors=tuple(replace(each, acts_from=past.cut) for each in plan.monitors),
    )


def _refuse_if_over(plan: Plan, past: Past) -> None:
    """A trial that has reached its planned end by the cut has no future to simulate."""
    end, reports = plan.end, past.reports

    def refusal(what: str, mend: str, *key: str) -> InputError:
        return InputError(Problem(key, what, f"{mend}, or give an earlier `as_of`"))

    is_over, outcomes = f"is over by the cut on {past.as_of}", past.outcomes or 0
    if end.events <= outcomes:
        what = f"the planned end at {end.events:,} is reached: {outcomes:,} are in by {past.as_of}"
        raise refusal(what, "raise it", "outcome", "max_events")
    if is_reached(end.look, outcomes, past.cut - 1):
        what = f"its final look {is_over}, with {outcomes:,} outcomes in"
        raise refusal(what, "make that look later", "monitor")
    if len(past.randomized) != plan.design.max_patients:
        return
    if int(past.randomized[-1]) + end.follow_up < past.cut:
        raise refusal(f"it {is_over}", "make it longer", "outcome", "follow_up")
    if reports and plan.design.outcome != "survival":
        is_in = (reports.waits != NOT_IN) & (past.randomized + reports.waits < past.cut)
        if is_in.all():
            what = f"everyone has an outcome or has left, so the trial {is_over}"
            raise refusal(what, "raise it", "accrual", "max_patients")


def with_power_so_far(plan: Plan) -> Plan:
    """Unblinded, the trial is also played under the effect so far, as it is and with its error."""
    if not (plan.past and (estimate := plan.past.estimate) and estimate.informative):
        return plan
    trend = plan.design.reported(estimate.value)
    drawn: Effect = NormalEffect.model_construct(type="normal", mean=trend, sd=estimate.se)
    if plan.design.is_ratio:
        drawn = LognormalEffect.model_construct(type="lognormal", median=trend, sd=estimate.se)
    effects = {CONDITIONAL_POWER.name: trend, PREDICTIVE_POWER.name: drawn}
    no_effect = plan.design.reported(0.0)
    return replace(
        plan, under={k: replace(plan, effects=(no_effect, each)) for k, each in effects.items()}
    )


class _Learning:
    """Learns the outcome from the log, with its patients put in this `order`."""

    def __init__(
        self, plan: Plan, settings: ScenarioSettings, log: Log, order: Ints, notes: list[str]
    ) -> None:
        self._plan, self._outcome, self._log = plan, settings.outcome, log
        self._order, self._notes = order, notes
        design = plan.design
        self._arms = recorded_arms(log, design, notes)[order] if log.settings.arm else None
        self._recorded = None if self._arms is None else np.eye(len(design.arms))[self._arms]

    def outcomes(self) -> _Outcomes:
        """By the scenario's type of outcome, if the log has it."""
        outcome, log = self._outcome, self._log
        if isinstance(outcome, SurvivalOutcome) and log.follow_up:
            return self._events(outcome, log.follow_up.in_order(self._order))
        if isinstance(outcome, SurvivalOutcome):
            if not outcome.has_a_scale:
                mend = "add it, or name the log's `time` and `event` to learn it from"
                raise InputError(Problem(("outcome", "median"), "it is missing", mend))
        elif log.settings.outcome and isinstance(outcome, Measured):
            values, reports = read_measurements(log, outcome, self._notes)
            values = values[self._order]
            effects, estimate = self._effects(values, ~np.isnan(values))
            model, chances = learn_measurements(
                values, outcome, self._plan.design, effects, self._recorded
            )
            reports = Reports(reports.waits[self._order], reports.is_lost[self._order])
            return _Outcomes(model, reports, chances, estimate)
        if not self._plan.is_enrollment_alone:
            self._notes.append(
                "The log has no outcomes, so those of its patients are simulated too."
            )
        return _Outcomes(self._plan.outcome.model, None, self._recorded)

    def _events(self, outcome: SurvivalOutcome, told: FollowUpSoFar) -> _Outcomes:
        log = self._log
        trusted = before_the_lag(told, log.cut - log.entry[self._order], log.settings.lag)
        effects, estimate = self._effects(told.days, told.has_event)
        learned = learn_events(
            told, trusted, outcome, log.settings, self._plan.design, effects, self._recorded
        )
        return _Outcomes(*learned, estimate)

    def _effects(self, values: Floats, is_in: Flags) -> tuple[Floats, Estimate | None]:
        """The arms' effects in the past: as estimated if they can be, and else as planned."""
        design = self._plan.design
        effects = np.array([typical_effect(each, design) for each in self._plan.effects])
        if self._arms is None or design.is_single_arm:
            return effects, None
        estimates = estimates_so_far(design, self._arms, values, is_in)
        for arm, estimate in enumerate(estimates, 1):
            effects[arm] = estimate.value if estimate.informative else effects[arm]
        return effects, estimates[0] if len(estimates) == 1 else None


def _covariates(plan: Plan, log: Log, notes: list[str]) -> Iterator[tuple[int, Floats]]:
    """The position and values of each generated covariate that the log has a column of."""
    table = log.table
    for position, covariate in enumerate(plan.population.covariates):
        if not table.has(covariate.name):
            notes.append(f"The log has no column '{covariate.name}', so its patients' are drawn.")
        elif covariate.levels:
            places = {fold(level): float(k) for k, level in enumerate(covariate.levels)} | {
                "": math.nan
            }
            labels = table.labels(covariate.name)
            what = f"'{covariate.name}' has a value that is none of its levels"
            refuse_rows(
                table,
                (fold(each) not in places for each in labels),
                what,
                suggest("", covariate.levels),
            )
            yield position, np.array([places[fold(each)] for each in labels])[log.rows]
        else:
            yield position, np.array(table.numbers(covariate.name))[log.rows]
