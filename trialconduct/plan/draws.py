"""What chance gives each patient. One replicate's chunk, or a block of many, is drawn alike."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from trialconduct.core.distributions import Time, draw, draw_ticks
from trialconduct.core.streams import CHUNK, Streams
from trialconduct.core.units import (
    LAST_DAY,
    NEVER,
    NO_TIME,
    TICKS_PER_DAY,
    Ticks,
    tick_array,
)
from trialconduct.patients.count import CountModel
from trialconduct.patients.drift import drift_on
from trialconduct.patients.generated import GeneratedPopulation
from trialconduct.patients.population import Patients
from trialconduct.patients.survival import LostOverTime, RealSurvivalModel, Steps, SurvivalModel
from trialconduct.plan.effects import VaryingEffect
from trialconduct.plan.plan import EnrollmentPlan, NOf1Plan, OutcomePlan, Plan
from trialconduct.stats.arrays import Flags, Floats


class PatientDraws(NamedTuple):
    """What a patient brings to the trial. A single value is everyone's."""

    patients: Patients
    predictor: Floats
    """What their covariates add to their outcome."""
    outcome_draw: Floats
    """The random part of their outcome, which is the same whichever arm they get."""
    allocation: Floats
    """The uniform number that decides their arm, given the randomizer's chances."""
    loss: bool | Flags | Floats
    """Whether they drop out; for survival, after how many days they would."""


def chance(share: float | Floats, streams: Streams, purpose: str, chunk: int) -> bool | Flags:
    """For each patient of the chunk, whether something with this chance happens to them."""
    return streams.uniform(purpose, chunk) < share if np.any(share) else False


def listed(drawn: Any) -> list[Any]:
    """A value for each patient of one chunk."""
    return drawn.tolist() if isinstance(drawn, np.ndarray) else [drawn] * CHUNK


def draw_effects(plan: Plan, streams: Streams) -> list[list[float]]:
    """By arm, each replicate's effect on the scale of the analysis, or one for all.

    For an effect that varies it is the average, or NaN if there is none.
    """
    return [_draw_effect(plan, streams, arm) for arm in range(len(plan.effects))]


def _draw_effect(plan: Plan, streams: Streams, arm: int) -> list[float]:
    design, effect = plan.design, plan.effects[arm]
    if isinstance(effect, VaryingEffect):
        return [effect.average]
    if isinstance(effect, float):
        return [design.analyzed(effect)]
    drawn = draw(effect, streams, f"effect {design.arms[arm]}")
    return list(map(design.analyzed, drawn.ravel().tolist()))


def draw_arm_times(plan: Plan, streams: Streams, arm: int, what: str, time: Time) -> Ticks:
    """Each replicate's ticks until an arm's "opening" or "closing", or one for all."""
    return tick_array(draw(time, streams, f"{what} of {plan.design.arms[arm]}").ravel())


def draw_eligibility(plan: Plan, streams: Streams, chunk: int, arm: int) -> bool | Flags:
    """For an arm that is open to a share of the patients, whether each is among them."""
    share = plan.arms[arm].eligible
    assert isinstance(share, float)
    return chance(share, streams, f"eligible for {plan.design.arms[arm]}", chunk)


def draw_block_levels(plan: NOf1Plan, streams: Streams) -> list[float]:
    """What each block of an N-of-1 trial adds to the outcomes of its periods."""
    levels: list[float] = (
        plan.block_sd * special.ndtri(streams.first("blocks", plan.blocks))
    ).tolist()
    return levels


def draw_patients(plan: Plan, streams: Streams, chunk: int) -> PatientDraws:
    """The patients of this chunk, before the calendar has had any effect on them."""
    outcome, patients = plan.outcome, plan.population.draw(streams, chunk)
    if plan.past:
        patients = plan.past.with_covariates(patients, streams.indices(chunk))
    drawn, loss = _draw_outcomes(plan, outcome, streams, chunk, patients)
    predictor = outcome.prognosis.of(patients.baselines)
    return PatientDraws(patients, predictor, drawn, streams.uniform("allocation", chunk), loss)


def draw_on_arm(
    plan: Plan, arm: int, streams: Streams, chunk: int, patients: Patients
) -> tuple[Floats, bool | Flags | Floats]:
    """The patients' `outcome_draw` and `loss` under an arm's own sd and dropout.

    They come from the same random numbers on every arm, so each patient keeps their luck.
    """
    return _draw_outcomes(plan, plan.outcome_on(arm), streams, chunk, patients)


def _draw_outcomes(
    plan: Plan, outcome: OutcomePlan, streams: Streams, chunk: int, patients: Patients
) -> tuple[Floats, bool | Flags | Floats]:
    drawn = outcome.model.draw(streams, chunk, patients)
    loss: bool | Flags | Floats
    if isinstance(outcome.model, LostOverTime):
        loss = outcome.model.censoring(streams, chunk, patients)
    else:
        loss = chance(_share_lost(outcome, streams, chunk), streams, "dropout", chunk)
        if patients.rows is not None and drawn.ndim == 1:
            loss = loss | np.isnan(drawn)
        if plan.past:
            loss = plan.past.losses(streams.indices(chunk), loss)
    return drawn, loss


def _share_lost(outcome: OutcomePlan, streams: Streams, chunk: int) -> float | Floats:
    """The chance that a measurement never arrives: one for all, or by each patient's own delay."""
    if not outcome.loss_rate:
        return outcome.dropout
    days = draw_ticks(outcome.delay, streams, "delay", chunk) / TICKS_PER_DAY
    return -np.expm1(-outcome.loss_rate * days)


def draw_screening(
    enrollment: EnrollmentPlan, streams: Streams, chunk: int
) -> tuple[float | Floats, int | Ticks]:
    """Each patient's number for screening, and the ticks that it takes.

    They fail if the number is below their site's share of failures.
    """
    time = draw_ticks(enrollment.screening_time, streams, "screen time", chunk)
    if not any(enrollment.screen_failure):
        return 1.0, time
    numbers = streams.uniform("screening", chunk)
    if enrollment.patients_so_far:  # they have passed
        numbers[streams.indices(chunk) < enrollment.patients_so_far] = 1.0
    return numbers, time


def draw_lock_wait(plan: Plan, streams: Streams) -> Ticks:
    """Each replicate's ticks from its last outcome to database lock, or one for all."""
    return tick_array(draw(plan.lock_after or NO_TIME, streams, "lock").ravel())


def draw_lateness(plan: Plan, streams: Streams, chunk: int, position: int) -> list[int | None]:
    """The ticks until each patient's value of this covariate is known; None if it never is."""
    delayed, name = plan.delayed[position], plan.design.covariates[position].name
    waits = listed(draw_ticks(delayed.after, streams, f"wait for {name}", chunk))
    missing = listed(chance(delayed.missing, streams, f"{name} missing", chunk))
    return [None if is_missing else wait for wait, is_missing in zip(waits, missing, strict=True)]


def draw_lags(plan: Plan, streams: Streams, chunk: int) -> int | Ticks:
    """The ticks of each outcome's delay and entry lag together. A survival outcome has no delay."""
    delay = draw_ticks(plan.outcome.delay, streams, "delay", chunk)
    return delay + draw_ticks(plan.outcome.entry_lag, streams, "entry lag", chunk)


def drifted_mix(plan: Plan, days: Floats, patients: Patients) -> tuple[Floats, Floats]:
    """The baselines and predictors of those who arrive on these days."""
    assert isinstance(plan.population, GeneratedPopulation)
    assert patients.normals is not None
    baselines = plan.population.on_days(days, patients.baselines, patients.normals)
    return baselines, plan.outcome.prognosis.of(baselines)


def site_shifts(plan: Plan) -> Floats | None:
    """What each site that accrual gives adds to the predictor, with its country."""
    by_level, first = plan.outcome.prognosis.by_level, len(plan.population.covariates)
    shifts = [
        by_level[position][levels.astype(int)]
        for position, levels in enumerate(plan.network.baselines.T, first)
        if position in by_level
    ]
    return np.sum(shifts, axis=0) if shifts else None


def with_drift(plan: Plan, predictor: Any, day: Any) -> Any:
    """The predictor of one patient or many, with the drift up to their day of randomization."""
    drifted = predictor + drift_on(plan.outcome.drift, day)
    return np.maximum(drifted, -500.0) if plan.design.is_ratio else drifted  # exp() must cope


def fates(plan: Plan, drawn: Any, predictor: Any, effect: Any, loss: Any, lag: Any) -> Any:
    """The four parts of a `Fate`, for one patient or as arrays for many.

    A survival outcome is the days to the event or the dropout, and the cured may never report.
    """
    wait, *rest = _as_modelled(plan, drawn, predictor, effect, loss, lag)
    if plan.past and plan.past.reports:
        wait = plan.past.waits(drawn[..., 0], wait)
    return wait, *rest


def _as_modelled(plan: Plan, drawn: Any, predictor: Any, effect: Any, loss: Any, lag: Any) -> Any:
    model = plan.outcome.model
    if isinstance(effect, Steps):
        assert isinstance(model, SurvivalModel)
        value = model.value_in_steps(drawn, predictor, effect)
    else:
        value = model.value(drawn, predictor, effect)
    if isinstance(model, CountModel):
        days = np.atleast_1d(np.minimum(model.exposure, loss))
        return tick_array(days) + lag, value, loss < model.exposure, False
    if plan.design.outcome != "survival":
        return lag, value, loss, False
    days = np.atleast_1d(np.minimum(value, loss))
    # A file's censored patients are followed for as long as they really were.
    cured = (days if isinstance(plan.outcome.model, RealSurvivalModel) else value) >= LAST_DAY
    return np.where(days < LAST_DAY, tick_array(days) + lag, NEVER), days, loss < value, cured
