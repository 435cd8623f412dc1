"""Randomization tests, and the interval of constant effects that they do not reject."""

import math

import numpy as np
from numpy.typing import NDArray

from trialconduct.stats.arrays import Floats
from trialconduct.stats.lifetimes import event_hazards

_TIE = 1e-9


def differences_in_means(sequences: NDArray[np.bool_], values: Floats) -> Floats:
    """The treated's mean less the controls', with a row a sequence and a column a variable.

    `sequences` has a row of arms for each allocation, and `values` a centred column for each
    variable. The difference is NaN if an arm is empty.
    """
    size, treated = sequences.shape[1], sequences.sum(axis=1, keepdims=True)
    spread = treated * (size - treated)
    differences: Floats = (sequences @ values) * size / np.where(spread, spread, np.nan)
    return differences


def p_value(observed: float, rerun: Floats) -> float:
    """The two-sided p-value, with the observed allocation counted among the reruns.

    A rerun with no statistic counts as extreme.
    """
    less_extreme = np.abs(rerun) < abs(observed) * (1 - _TIE)
    return (1 + len(rerun) - int(less_extreme.sum())) / (1 + len(rerun))


def interval(observed: Floats, rerun: Floats, level: float) -> tuple[float, float]:
    """The lowest and highest constant effect that the test does not reject.

    `observed`, and each row of `rerun`, is the statistic a of the outcome and b of the true arms;
    under an effect e, the statistic is a - e b. A rerun is at least as extreme as the observed one
    for a range of effects around the estimate, so the test's limits are order statistics of those
    ranges' ends. They are infinite if too many ranges have no end.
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
    """Each patient's event, 1 or 0, less the pooled Nelson-Aalen hazard that they went through."""
    times, steps = event_hazards(time, failed > 0)
    hazards = np.concatenate(([0.0], np.cumsum(steps)))
    return failed - hazards[np.searchsorted(times, time, side="right")]
