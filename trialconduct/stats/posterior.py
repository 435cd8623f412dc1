"""The posterior of an effect, from a normal likelihood and a mixture of normal priors."""

import math
from collections.abc import Sequence

from scipy import special

from trialconduct.stats.kernels import kernel

# Weight, mean and sd. No components at all is the flat prior.
Mixture = Sequence[tuple[float, float, float]]


@kernel
def update(prior: Mixture, estimate: float, se: float) -> Mixture:
    if not len(prior):
        return [(1.0, estimate, se)]
    parts = []
    for weight, mean, sd in prior:
        total = sd * sd + se * se
        evidence = math.log(weight) - (math.log(total) + (estimate - mean) ** 2 / total) / 2
        pulled = mean + (estimate - mean) * sd * sd / total
        parts.append((evidence, pulled, sd * se / math.sqrt(total)))
    most = max([part[0] for part in parts])
    whole = sum([math.exp(part[0] - most) for part in parts])
    return [(math.exp(evidence - most) / whole, mean, sd) for evidence, mean, sd in parts]


@kernel
def chance_between(mixture: Mixture, low: float, high: float) -> float:
    chance = 0.0
    for weight, mean, sd in mixture:
        scale = sd * math.sqrt(2)
        chance += weight * (math.erfc((mean - high) / scale) - math.erfc((mean - low) / scale)) / 2
    return chance


def mean_and_sd(mixture: Mixture) -> tuple[float, float]:
    centre = sum(weight * mean for weight, mean, _ in mixture)
    return centre, math.sqrt(sum(w * (sd**2 + (mean - centre) ** 2) for w, mean, sd in mixture))


def quantile(mixture: Mixture, share: float) -> float:
    ends = [mean + sd * float(special.ndtri(share)) for _, mean, sd in mixture]
    if len(mixture) == 1:
        return ends[0]
    from scipy.optimize import brentq

    margin = min(sd for *_, sd in mixture)
    low, high = min(ends) - margin, max(ends) + margin
    return float(brentq(lambda x: chance_between(mixture, -math.inf, x) - share, low, high))
