"""Randomization tests, and the interval of constant effects that they do not reject."""

import math

import numpy as np
from numpy.typing import NDArray

from trialconduct.stats.arrays import Floats
from trialconduct.stats.lifetimes import event_hazards

_TIE = 1e-9


def differences_in_means(sequences: NDArray[np.bool_], values: Floats) -> Floats:
    """For each sequence of arms and each column of centred values. NaN if an arm is empty."""
    size, treated = sequences.shape[1], sequences.sum(axis=1, keepdims=True)
    spread = treated * (size - treated)
    differences: Floats = (sequences @ values) * size / np.where(spread, spread, np.nan)
    return differences


def p_value(observed: float, rerun: Floats) -> float:
    """Two-sided. A sequence with no statistic counts as extreme."""
    less_extreme = np.abs(rerun) < abs(observed) * (1 - _TIE)
    return (1 + len(rerun) - int(less_extreme.sum())) / (1 + len(rerun))


def interval(observed: Floats, rerun: Floats, level: float) -> tuple[float, float]:
    """Rows are the statistic of the outcome and of the true arms; under an effect e, it is a - e b.

    A rerun is at least as extreme as the observed one for a range of effects around the estimate,
    so the test's limits are order statistics of those ranges' ends.
    """
    (a, b), (other_a, other_b) = observed, rerun.T
    needed = math.floor((1 - level) * (1 + len(rerun)) + _TIE)
    bounded = np.abs(other_b) < abs(b) * (1 - _TIE)
    unbounded = len(rerun) - int(bounded.sum())
    if unbounded >= needed:
        return -math.inf, math.inf
    ends = [(a + sign * other_a[bounded]) / (b + sign * other_b[bounded]) for sign in (1, -1)]
    rank = needed - unbounded - 1
    return float(np.sort(np.minimum(*ends))[rank]), float(np.sort(np.maximum(*ends))[-1 - rank])


def log_rank_scores(time: Floats, failed: Floats) -> Floats:
    """Each event less the pooled Nelson-Aalen hazard that the patient went through."""
    times, steps = event_hazards(time, failed > 0)
    hazards = np.concatenate(([0.0], np.cumsum(steps)))
    return failed - hazards[np.searchsorted(times, time, side="right")]
