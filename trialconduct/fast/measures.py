"""The event engine's measures, as columns for a block. What does not apply is NaN."""

import math
from typing import Any

import numpy as np

from trialconduct import limits
from trialconduct.core.estimate import Estimate
from trialconduct.core.measures import Columns
from trialconduct.core.units import NEVER, TICKS_PER_DAY
from trialconduct.engine.measures import DIFFERENCES, PREDICTABILITY, of_interval
from trialconduct.fast.allocation import flattened
from trialconduct.fast.arrays import taken
from trialconduct.fast.endings import Counts, Endings, differences, guessing
from trialconduct.fast.paths import Paths
from trialconduct.fast.stops import Stops
from trialconduct.plan.plan import Plan
from trialconduct.stats.arrays import Flags, Floats
from trialconduct.stats.kernels import compiled
from trialconduct.stats.quantiles import critical_value
from trialconduct.stats.sgpv import Regions


def patient_flow(plan: Plan, paths: Paths, endings: Endings, counts: Counts) -> Columns:
    patients = counts.randomized
    last, some = np.maximum(patients - 1, 0)[:, None], np.where(patients > 0, 1.0, np.nan)
    falls_short = bool(plan.design.max_patients) | (counts.arrived == limits.PATIENTS)
    waited = 0.0 if paths.nobody_waits else taken(paths.waited, last)[:, 0]
    return {
        "arrived": counts.arrived,
        "screen_failed": counts.screen_failed,
        "turned_away": counts.arrived - counts.screen_failed - patients,
        "dropped_out": counts.dropped_out,
        "randomized_total": patients,
        "randomized_arm": counts.treated,
        "randomized_control": patients - counts.treated,
        "wait_days": waited / (patients * some) / TICKS_PER_DAY,
        "enrollment_days": some * taken(paths.course.randomized, last)[:, 0] / TICKS_PER_DAY,
        "left_to_chance": 1 - counts.forced / (patients * some),
        "duration_days": endings.ended / TICKS_PER_DAY,
        "timed_out": endings.timed_out,
        "accrual_ran_out": endings.ran_out & falls_short,
    }


def balance(plan: Plan, paths: Paths, counts: Counts) -> Columns:
    control, treated = plan.design.weights
    found = compiled(guessing)(paths.treated, counts.randomized, treated / control)
    columns = dict(zip(PREDICTABILITY, found, strict=True))
    if plan.balance.width:
        values = np.ascontiguousarray(plan.balance.of(flattened(paths.baselines)))
        values = values.reshape(*paths.treated.shape, -1)
        found = compiled(differences)(values, paths.treated, counts.randomized)
        columns |= zip(DIFFERENCES, found, strict=True)
    return columns


def stopping(plan: Plan, stops: Stops, endings: Endings, counts: Counts) -> Columns:
    is_stopped = stops.tick < NEVER
    seen = np.where(is_stopped, stops.outcomes, counts.outcomes)
    columns: Columns = {"outcomes_at_stop": seen}
    if plan.end.event_target:
        columns["target_missed"] = (counts.outcomes < plan.end.event_target) > (
            is_stopped & stops.early
        )
    if not plan.monitors:
        return columns
    return columns | {
        "stopped_early": endings.stopped_early,
        "enrollment_cut": endings.enrollment_cut,
        "overrun": counts.outcomes - seen,
        "looks": stops.looks,
    }


def rejects(plan: Plan, parts: Floats, has_regions: bool) -> Flags:
    """By the interval; by the score test where there is none, or no monitor uses it."""
    design, (_, se, *_, score) = plan.design, parts
    by_interval = np.isnan(score) | (has_regions & (se < math.inf))
    estimate = Estimate(*parts)
    by_score = estimate.passes(critical_value(design.level, math.inf), design.alternative)
    return np.where(by_interval, estimate.rejects(design.alternative), by_score)


def accuracy(plan: Plan, parts: Floats, effect: Floats) -> Columns:
    has_none, effect = parts[1] == math.inf, np.broadcast_to(effect, parts.shape[1:])
    found = of_interval(Estimate(*parts), effect if plan.estimands[1] else None)
    if has_none.any():
        found = {name: np.where(has_none, np.nan, values) for name, values in found.items()}
    return found | {"no_estimate": has_none, "true_effect": effect}


def false_conclusions(regions: Regions, columns: Columns) -> Columns:
    def among(conclusion: str, is_false: Any) -> Floats:
        return np.where(columns[conclusion], is_false(columns["true_effect"]), np.nan)

    return {
        "false_discovery": among("not_trivial", regions.is_trivial),
        "false_confirmation": among("not_meaningful", regions.is_meaningful),
    }
