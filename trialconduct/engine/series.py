"""A series of N-of-1 trials, pooled by random-effects meta-analysis (Selukar 2021)."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from trialconduct.analyses.incremental import interval
from trialconduct.core.distributions import draw
from trialconduct.core.measures import Row
from trialconduct.core.streams import Streams
from trialconduct.core.units import tick_array
from trialconduct.engine.measures import accuracy, measure, with_direction
from trialconduct.engine.trial import Recorder, Trial
from trialconduct.plan.plan import Plan
from trialconduct.stats.reml import meta_analysis


def run_series(plan: Plan, replicate: int, recorder: Recorder | None) -> tuple[list[Trial], Row]:
    """The patients share a calendar and nothing else, so each runs on a clock of their own."""
    series, streams = plan.series, Streams(plan.seed, replicate)
    assert series is not None
    mean = draw(plan.effects[1], streams, "mean effect").item()
    effects = mean + series.effect_sd * special.ndtri(streams.first("effects", series.patients))
    gaps = -np.log1p(-streams.first("arrivals", series.patients)) / series.rate
    shapes = (streams.first("boundaries", series.patients) * len(series.monitors)).astype(int)
    trials = []
    for member, start in enumerate(tick_array(gaps.cumsum()).tolist()):
        own = replace(
            plan, effects=(0.0, float(effects[member])), monitors=series.monitors[shapes[member]]
        )
        trials.append(Trial(own, replicate, recorder, member + 1, start).run())
    return trials, _pooled(plan, trials, mean)


def _pooled(plan: Plan, trials: list[Trial], truth: float) -> Row:
    assert plan.series is not None
    rows, name = [measure(trial)[1] for trial in trials], plan.series.estimate
    finals = [trial.follow_ups[1].final for trial in trials]
    naive = [final.estimate[:2] for final in finals if final]
    # A trial that another monitor stopped has no adjusted estimate, and dropping it would bias.
    chosen = [
        (row[name], row[f"{name}_se"]) if name in row else own
        for row, own in zip(rows, naive, strict=True)
    ]
    value, se, between, pooled = _meta_analysis(chosen)
    estimate = interval((value, se, math.inf), plan.design.level)
    row = accuracy(estimate, truth, truth) | {
        "reject": estimate.rejects(plan.design.alternative),
        "duration_days": max(row["duration_days"] for row in rows),
        "timed_out": any(row["timed_out"] for row in rows),
        "blocks_used": sum(row["blocks_used"] for row in rows) / len(rows),
        "patients_pooled": pooled,
        "between_variance": between,
    }
    row = with_direction(row, estimate.z, plan.benefit_side)
    return row | {"naive_bias": _meta_analysis(naive)[0] - truth}


def _meta_analysis(pairs: list[tuple[float, float]]) -> tuple[float, float, float, int]:
    usable = np.array(pairs)[np.isfinite(pairs).all(axis=1)]
    if len(usable) < 2:
        return math.nan, math.inf, math.nan, len(usable)
    return (*meta_analysis(*usable.T), len(usable))
