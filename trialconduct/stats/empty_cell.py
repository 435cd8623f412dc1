"""Judging data in which one arm has all the events, so that the ratio's estimate is infinite.

The score or log-rank test is still finite. If k events all miss an arm with a share s of the
patients, its z squared is k s / (1 - s), and under the null that has the chance (1 - s)^k.
"""

import math

from scipy import special

from trialconduct.stats.kernels import inlined


def exact_critical_value(critical: float, larger_share: float) -> float:
    """The z at which the exact chance, and not only the normal one, is within this tail.

    Five events out of five on one arm give z = 2.24, yet happen in one trial of 32. The result has
    the sign of `critical`, and is never nearer 0.
    """
    per_z_squared = (1 - larger_share) / larger_share * math.log1p(-larger_share)
    exact = math.sqrt(float(special.log_ndtr(-abs(critical))) / per_z_squared)
    return math.copysign(max(abs(critical), exact), critical)


def null_standard_error(score: float, empty_share: float) -> float:
    """The log ratio's standard error if there were no effect, given the empty arm's share."""
    return 1 / ((1 - empty_share) * abs(score))


@inlined
def stand_in(
    score: float, critical: float, exact_critical: float, null: float
) -> tuple[float, float]:
    """A finite log ratio and standard error that claim no more than the score test does.

    Their interval ends where that test stops rejecting: its z squared falls in proportion to the
    ratio under test. So the interval excludes the `null` just when z passes `exact_critical`.
    """
    z = score * critical / exact_critical
    excess = abs(z) / critical - 1
    se = 2 / critical * (math.log1p(excess) / excess if excess else 1.0)
    return null + z * se, se
