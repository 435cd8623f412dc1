"""The real type I error of a test on few events, by summing over every likely result."""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from trialconduct.stats.proportions import two_by_two

_NEGLIGIBLE = 1e-6


@lru_cache(maxsize=256)
def exact_sizes(
    controls: int,
    treated: int,
    risks: tuple[float, float],
    scale: int,
    null: float,
    critical: float,
) -> dict[int, float]:
    """The chance that a two-by-two table's z passes `critical`, with the arms' risks at the null.

    The keys are the sign of z: 1 and -1.
    """
    sizes = {1: 0.0, -1: 0.0}
    for control_risk, control_chance in _likely_risks(controls, risks[0]):
        for treated_risk, treated_chance in _likely_risks(treated, risks[1]):
            groups = (controls, treated, control_risk, treated_risk)
            value, se, _, score = two_by_two(groups, scale, null)
            z = (value - null) / se if math.isnan(score) else score
            if abs(z) > critical:
                sizes[1 if z > 0 else -1] += control_chance * treated_chance
    return sizes


def log_rank_sizes(events: int, share: float, critical: float) -> dict[int, float]:
    """The chance that the log-rank z passes `critical` under the null, by the sign of z.

    The arm is taken to keep this `share` of the patients at risk throughout.
    """
    sizes = {1: 0.0, -1: 0.0}
    for share_of_events, chance in _likely_risks(events, share):
        z = (share_of_events - share) * math.sqrt(events / (share * (1 - share)))
        if abs(z) > critical:
            sizes[1 if z > 0 else -1] += chance
    return sizes


@lru_cache(maxsize=8)
def _likely_risks(patients: int, risk: float) -> list[tuple[float, float]]:
    """Each share of events that an arm may show, with its binomial chance."""
    events = np.arange(patients + 1)
    chances = np.diff(special.bdtr(events, patients, risk), prepend=0)
    likely = chances > _NEGLIGIBLE
    return list(zip((events[likely] / patients).tolist(), chances[likely].tolist(), strict=True))
