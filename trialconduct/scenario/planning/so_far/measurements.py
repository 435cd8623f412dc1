"""Learning a continuous or binary outcome from those that are in."""

import math

import numpy as np
from scipy import special

from trialconduct.core.design import Design
from trialconduct.core.distributions import median_days
from trialconduct.core.errors import InputError, Problem
from trialconduct.core.units import tick_array
from trialconduct.patients.binary import BinaryModel, BinaryOutcome
from trialconduct.patients.continuous import ContinuousModel, ContinuousOutcome
from trialconduct.patients.learned import LearnedMeasure
from trialconduct.plan.past import NOT_IN, Reports
from trialconduct.scenario.planning.so_far.arms import chances_given
from trialconduct.scenario.reading.log import Log
from trialconduct.scenario.reading.log_events import day_numbers, days_of_leaving, marks
from trialconduct.scenario.reading.log_rows import refuse_rows
from trialconduct.stats.arrays import Floats

_PLANNED_PATIENTS = 4.0
"""What the plan's word on the risk, or on the sd, is worth."""
_LEAST_OUTCOMES = 3
Measured = ContinuousOutcome | BinaryOutcome


def read_measurements(log: Log, outcome: Measured, notes: list[str]) -> tuple[Floats, Reports]:
    """The outcomes that are in by the cut, with NaN for the rest. Raises `FileError`."""
    settings, table = log.settings, log.table
    if isinstance(outcome, BinaryOutcome):
        values = marks(table, settings.outcome, settings.event_value, "event_value")
    else:
        values = np.array(table.numbers(settings.outcome or ""))
    due = median_days(outcome.delay) + median_days(outcome.entry_lag)
    waits = np.full(len(values), due)
    if settings.outcome_date:
        waits = day_numbers(table, settings.outcome_date, settings.date_order) - log.entry
        refuse_rows(table, np.isnan(waits) & ~np.isnan(values), "an outcome has no date", "add it")
        refuse_rows(table, waits < 0, "an outcome comes before the patient's entry", "correct it")
    elif log.has_later_rows and "delay" not in outcome.model_fields_set:
        what = "the log goes on after the cut, and nothing says which outcomes were in by then"
        mend = "name the column of their dates, or in a scenario set `outcome.delay`"
        raise InputError(Problem(("so_far", "outcome_date"), what, mend))
    is_in = ~np.isnan(values) & (log.entry + waits < log.cut)
    if early := int((~np.isnan(values) & ~is_in).sum()):
        notes.append(f"Outcomes that are not due or dated by the cut are not seen: {early:,}.")
    is_lost = ~is_in & (log.entry + due < log.cut - settings.lag)
    if settings.dropout:
        left_on = days_of_leaving(settings, table, log.entry)
        # One whose outcome came in later had not left for good.
        is_lost = (left_on < log.cut) & np.isnan(values)
        if log.has_later_rows and (is_undated := is_lost & np.isinf(left_on)).any():
            notes.append(
                f"Dropouts with no date count as having left by the cut: {is_undated.sum():,}. "
                "If some left later, put the dates of leaving in the `dropout` column."
            )
    elif is_lost.any():
        notes.append(
            f"Overdue outcomes count as dropouts: {is_lost.sum():,}. If they may yet come, "
            "set `so_far.lag`, or name a `dropout` column."
        )
    reported = tick_array(np.where(is_in, waits, due))
    return np.where(is_in, values, np.nan), Reports(
        np.where(is_in | is_lost, reported, NOT_IN), is_lost
    )


def learn_measurements(
    values: Floats, outcome: Measured, design: Design, effects: Floats, recorded: Floats | None
) -> tuple[LearnedMeasure, Floats]:
    """The model, and each patient's chance of being on each arm.

    `effects` are the arms' in the past, and `recorded` those chances if the arms are known.
    """
    is_in, likelihoods = ~np.isnan(values), np.zeros((len(values), len(effects)))
    before = chances_given(likelihoods, design) if recorded is None else recorded
    known, shares = values[is_in], before[is_in]
    if isinstance(outcome, BinaryOutcome):
        model, likelihoods[is_in] = _binary(values, known, shares, outcome, effects)
    else:
        model, likelihoods[is_in] = _continuous(values, known, shares, outcome, effects)
    return model, chances_given(likelihoods, design) if recorded is None else recorded


def _as_planned(for_level: float, for_spread: float) -> tuple[float, float]:
    return 0.0, 1.0


def _continuous(
    values: Floats, known: Floats, shares: Floats, outcome: ContinuousOutcome, effects: Floats
) -> tuple[LearnedMeasure, Floats]:
    planned, count = ContinuousModel(outcome, None), len(known)
    if count < _LEAST_OUTCOMES:
        return LearnedMeasure(planned, outcome.mean, values, _as_planned), 0 * shares
    on_control = known - shares @ effects
    level, squares = float(on_control.mean()), float(on_control.var()) * count
    # Blinded, part of the spread is the arms' difference. No assumed effect may claim most of it.
    squares = max(
        squares - float((shares @ effects**2 - (shares @ effects) ** 2).sum()), squares / 4
    )
    weight = _PLANNED_PATIENTS if "sd" in outcome.model_fields_set or not squares else 0.0
    squares, df = squares + weight * outcome.sd**2, count - 1 + weight

    def correction(for_level: float, for_spread: float) -> tuple[float, float]:
        sd = math.sqrt(squares / special.chdtri(df, for_spread))
        mean = level + sd / math.sqrt(count) * special.ndtri(for_level)
        return mean - outcome.mean, sd / outcome.sd

    likelihoods = -((known[:, None] - level - effects) ** 2) / (2 * squares / df)
    return LearnedMeasure(planned, outcome.mean, values, correction), likelihoods


def _binary(
    values: Floats, known: Floats, shares: Floats, outcome: BinaryOutcome, effects: Floats
) -> tuple[LearnedMeasure, Floats]:
    from scipy import optimize

    planned = BinaryModel(outcome, None)
    if not len(known):
        return LearnedMeasure(planned, 0.0, values, _as_planned), shares

    def risks(shift: float) -> Floats:
        return np.clip([planned.mean(np.array([shift]), each) for each in effects], 1e-9, 1 - 1e-9)

    def shift_for(pooled_risk: float) -> float:
        pooled_risk = min(max(pooled_risk, 1e-6), 1 - 1e-6)
        return optimize.brentq(lambda shift: in_the_past @ risks(shift) - pooled_risk, -60, 60)

    in_the_past = shares.mean(axis=0)
    expected = float(in_the_past @ risks(0))
    ones = known.sum() + _PLANNED_PATIENTS * expected
    zeros = len(known) + _PLANNED_PATIENTS - ones

    def correction(for_level: float, for_spread: float) -> tuple[float, float]:
        return shift_for(special.betaincinv(ones, zeros, for_level)), 1.0

    by_arm = risks(shift_for(ones / (ones + zeros)))
    likelihoods = np.log(np.where(known[:, None] == 1, by_arm, 1 - by_arm))
    return LearnedMeasure(planned, 0.0, values, correction), likelihoods
