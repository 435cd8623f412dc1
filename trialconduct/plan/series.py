"""What chance gives a series of N-of-1 trials: each patient's effect, start and monitors."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from trialconduct.core.distributions import draw
from trialconduct.core.streams import Streams
from trialconduct.core.units import tick_array
from trialconduct.plan.effects import VaryingEffect
from trialconduct.plan.plan import Plan, SeriesPlan


class Member(NamedTuple):
    """One patient of a series. They share a calendar with the others, and nothing else."""

    plan: Plan
    streams: Streams
    start: int


def mean_effect(plan: Plan, replicate: int) -> float:
    """The effect that the patients' own effects vary about."""
    effect = plan.effects[1]
    assert not isinstance(effect, VaryingEffect)
    return float(draw(effect, Streams(plan.seed, replicate), "mean effect").item())


def draw_members(plan: Plan, series: SeriesPlan, replicate: int) -> list[Member]:
    """The patients of one replicate, in the order of their starts."""
    streams, size = Streams(plan.seed, replicate), series.patients
    deviations = series.effect_sd * special.ndtri(streams.first("effects", size))
    effects = (mean_effect(plan, replicate) + deviations).tolist()
    gaps = -np.log1p(-streams.first("arrivals", size)) / series.rate
    choices = (streams.first("boundaries", size) * len(series.monitors)).astype(int)
    return [
        Member(
            replace(plan, effects=(0.0, effects[place]), monitors=series.monitors[choices[place]]),
            Streams(plan.seed, replicate, member=place + 1),
            start,
        )
        for place, start in enumerate(tick_array(gaps.cumsum()).tolist())
    ]
