"""How large a trial needs to be, judged partway through."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from trialconduct.stats.arrays import Floats
from trialconduct.stats.combination import inverse_normal


def _second_z_needed(z: float, first_share: float, critical: float) -> float:
    return (critical - inverse_normal(z, 0, first_share)) / inverse_normal(0, 1, first_share)


def power_at_trend(z: float, first_share: float, critical: float) -> float:
    """The chance of passing `critical` at the planned size, if the trend so far is the truth."""
    expected = z * math.sqrt((1 - first_share) / first_share)
    return float(special.ndtr(expected - _second_z_needed(z, first_share, critical)))


def second_stage_for(power: float, z: float, first_share: float, critical: float) -> float:
    """The second stage, as a multiple of the first, that has this conditional power at the trend.

    `z` is toward benefit. With a trend toward harm, no size is enough.
    """
    if z <= 0:
        return math.inf
    wanted = _second_z_needed(z, first_share, critical) + float(special.ndtri(power))
    return (max(wanted, 0) / z) ** 2


def information_for(power: float, effect: float, critical: float) -> float:
    """One over the variance of the estimate, at which a test of this effect has this power."""
    return ((critical + float(special.ndtri(power))) / effect) ** 2


def events_expected(
    hazard: float, at_risk: int, newcomers: float, pace: float, follow_up: float
) -> float:
    """The events still to come at a constant hazard, by `follow_up` after the last newcomer.

    `at_risk` patients are being followed now, and newcomers come at `pace` a day.
    """
    enrolling = newcomers / pace
    of_present = at_risk * -math.expm1(-hazard * (enrolling + follow_up))
    spared = pace * math.exp(-hazard * follow_up) * -math.expm1(-hazard * enrolling) / hazard
    return of_present + newcomers - spared


def share_of_events(
    stages: Sequence[tuple[Floats, float]],
    curve: tuple[Floats, Floats],
    target: float,
    last_day: float,
) -> float:
    """The first stage's share of the events, when there are `target` in all or on the `last_day`.

    Each stage has days of entry that stand for its patients, and their number. The `curve` has
    days since entry, and the share who have had the event by then.
    """
    from scipy.optimize import brentq

    def events(day: float) -> list[float]:
        return [size * np.interp(day - entry, *curve, left=0).mean() for entry, size in stages]

    if not len(curve[0]):
        return 1.0
    if sum(events(last_day)) > target:
        last_day = brentq(lambda day: sum(events(day)) - target, 0, last_day, xtol=0.1)
    first, second = events(last_day)
    return first / (first + second) if second else 1.0
