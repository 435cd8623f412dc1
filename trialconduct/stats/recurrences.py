"""Recurrent events: how many a patient has, and when.

Each patient has a rate of their own, gamma distributed, and events at that rate as a Poisson
process. The count is then negative binomial and, given the count, the times are uniform. One
uniform number decides both, so at a higher rate a patient keeps their events and may gain more.
"""

import math

import numpy as np

from trialconduct.stats.arrays import Floats, Ints
from trialconduct.stats.kernels import inlined, kernel


@inlined
def log_chance_of_none(mean: float, dispersion: float) -> float:
    """Of a count whose variance is mean + dispersion x mean^2."""
    return -math.log1p(dispersion * mean) / dispersion if dispersion else -mean


@kernel
def count_quantiles(u: Floats, means: Floats, dispersion: float) -> Floats:
    """The negative binomial count for each uniform number and mean."""
    counts = np.zeros(len(u))
    for row in range(len(u)):
        mean, count = means[row], 0
        log_chance = log_chance_of_none(mean, dispersion)
        below = math.exp(log_chance)
        # Rounding may keep the sum from ever reaching a number that is next to 1.
        while below < u[row] and (count < mean or log_chance > -45):
            log_chance += math.log(
                (1 + dispersion * count) * mean / ((1 + dispersion * mean) * (count + 1))
            )
            below += math.exp(log_chance)
            count += 1
        counts[row] = count
    return counts


@inlined
def event_tick(u: float, event: int, exposure: int) -> int:
    """When the patient with this uniform number has this event, within `exposure` ticks.

    The events are in no order. SplitMix64 (Steele, Lea and Flood 2014) makes a new uniform number
    for each. It relies on overflow, and so is for compiled code alone.
    """
    bits = np.uint64(u * 2.0**53) + np.uint64(event + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    share = float((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) / 2.0**53
    return 1 + int(share * exposure)


@kernel
def event_ticks(u: float, count: int, exposure: int) -> Ints:
    """The times of all of one patient's events, in no order."""
    found = np.empty(count, np.int64)
    for event in range(count):
        found[event] = event_tick(u, event, exposure)
    return found
