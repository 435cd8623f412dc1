"""An N-of-1 trial's measures, and a series pooled with random effects (Selukar 2021)."""

import math
from collections.abc import Sequence

import numpy as np

from trialconduct.analyses.incremental import interval
from trialconduct.core.rows import Row
from trialconduct.measures.accuracy import of_estimate
from trialconduct.measures.conclusions import rejects, with_direction
from trialconduct.measures.definition import Measure
from trialconduct.plan.finished import (
    Finished,
    FinishedArm,
    History,
)
from trialconduct.plan.plan import Plan
from trialconduct.stats.reml import meta_analysis

MEASURES = (
    Measure("blocks_used", "number", "Blocks used", "of an N-of-1 trial; in a series, the mean"),
    Measure("patients_pooled", "count", "Patients pooled", "those of a series with an estimate"),
    Measure("between_variance", "effect", "Variance between patients", "a series' REML estimate"),
    Measure("naive_bias", "effect", "Bias if pooled naively", "with unadjusted estimates"),
)

_OF_PATIENTS = {"arrived", "screen_failed", "turned_away", "wait_days", "enrollment_days"}


def in_periods(history: History, arm: FinishedArm, row: Row) -> Row:
    """The row of an N-of-1 trial, whose looks count blocks but whose outcomes are its periods'."""
    reported = history.ledger.reported.values()
    seen = sum(tick <= arm.at_stop.tick for tick in reported)
    row = row | {"blocks_used": row["outcomes_at_stop"], "outcomes_at_stop": seen}
    if "overrun" in row:
        row["overrun"] = len(reported) - seen
    return {name: value for name, value in row.items() if name not in _OF_PATIENTS}


def pooled(plan: Plan, truth: float, members: Sequence[Finished], rows: Sequence[Row]) -> Row:
    """The row of a series, from its patients' trials and their rows. `truth` is the mean effect."""
    assert plan.series is not None
    name = plan.series.estimate
    naive = [each.history.finals[1].estimate[:2] for each in members if each.history]
    # A trial that another monitor stopped has no adjusted estimate, and dropping it would bias.
    chosen = [
        (row[name], row[f"{name}_se"]) if name in row else own
        for row, own in zip(rows, naive, strict=True)
    ]
    value, se, between, patients = _meta_analysis(chosen)
    estimate = interval((value, se, math.inf), plan.design.level)
    row = of_estimate(estimate, truth, truth) | {
        "reject": rejects(plan, estimate),
        "duration_days": max(row["duration_days"] for row in rows),
        "timed_out": any(row["timed_out"] for row in rows),
        "blocks_used": sum(row["blocks_used"] for row in rows) / len(rows),
        "patients_pooled": patients,
        "between_variance": between,
        "naive_bias": _meta_analysis(naive)[0] - truth,
    }
    return with_direction(plan, estimate, row)


def _meta_analysis(estimates: list[tuple[float, float]]) -> tuple[float, float, float, int]:
    """The pooled effect, its error, the variance between patients, and how many were pooled."""
    usable = np.array(estimates)[np.isfinite(estimates).all(axis=1)]
    if len(usable) < 2:
        return math.nan, math.inf, math.nan, len(usable)
    return (*meta_analysis(*usable.T), len(usable))
