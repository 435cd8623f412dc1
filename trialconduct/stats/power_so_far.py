"""The chance that a trial ends past its critical value, given its z so far."""

import math

from scipy import special


def conditional_power(z: float, fraction: float, critical: float) -> float:
    """If the trend so far is the true effect, with this fraction of the information in."""
    return float(special.ndtr((z / math.sqrt(fraction) - critical) / math.sqrt(1 - fraction)))


def predictive_power(z: float, fraction: float, critical: float) -> float:
    """Averaged over the effects that the data allow, under a flat prior."""
    return float(special.ndtr((z - critical * math.sqrt(fraction)) / math.sqrt(1 - fraction)))
