"""The posterior of an effect, from a normal likelihood and a mixture of normal priors.

A mixture is each component's weight, mean and sd, in one flat sequence. An empty prior is flat.
"""

import math
from collections.abc import MutableSequence, Sequence

from trialconduct.stats.kernels import kernel
from trialconduct.stats.sgpv import NOT_MEANINGFUL, NOT_TRIVIAL, Regions

Mixture = Sequence[float]


@kernel
def update(prior: Mixture, estimate: float, se: float, posterior: MutableSequence[float]) -> None:
    """Write the posterior mixture into `posterior`, given an estimate and its standard error.

    It must have room for the prior's components, and for one at least.
    """
    if not len(prior):
        posterior[0], posterior[1], posterior[2] = 1.0, estimate, se
        return
    most, whole = -math.inf, 0.0
    for k in range(0, len(prior), 3):
        weight, mean, sd = prior[k], prior[k + 1], prior[k + 2]
        total = sd * sd + se * se
        posterior[k] = math.log(weight) - (math.log(total) + (estimate - mean) ** 2 / total) / 2
        posterior[k + 1] = mean + (estimate - mean) * sd * sd / total
        posterior[k + 2] = sd * se / math.sqrt(total)
        most = max(most, posterior[k])
    for k in range(0, len(prior), 3):
        posterior[k] = math.exp(posterior[k] - most)
        whole += posterior[k]
    for k in range(0, len(prior), 3):
        posterior[k] /= whole


@kernel
def chance_between(mixture: Mixture, low: float, high: float) -> float:
    """The mixture's probability between two limits, either of which may be infinite."""
    chance = 0.0
    for k in range(0, len(mixture), 3):
        weight, mean, scale = mixture[k], mixture[k + 1], mixture[k + 2] * math.sqrt(2)
        chance += weight * (math.erfc((mean - high) / scale) - math.erfc((mean - low) / scale)) / 2
    return chance


@kernel
def region_chances(posterior: Mixture, regions: Regions) -> tuple[float, float]:
    """The posterior chances that the effect is trivial, and that it is meaningful."""
    trivial = chance_between(posterior, regions.trivial_low, regions.trivial_high)
    return trivial, 1 - chance_between(posterior, regions.meaningful_low, regions.meaningful_high)


@kernel
def posterior_alerts(
    prior: Mixture,
    estimate: float,
    se: float,
    regions: Regions,
    alphas: tuple[float, float],
    posterior: MutableSequence[float],
) -> int:
    """NOT_TRIVIAL and NOT_MEANINGFUL as bits, each set when that region has become improbable."""
    if se == math.inf:  # a prior alone must not stop a trial
        return 0
    update(prior, estimate, se, posterior)
    trivial, meaningful = region_chances(posterior, regions)
    return NOT_TRIVIAL * (trivial < alphas[0]) + NOT_MEANINGFUL * (meaningful < alphas[1])


@kernel
def credible(mixture: Mixture, critical: float) -> tuple[float, float, float, float]:
    """The mean, the sd, and the interval with the tails that a normal one has at `critical`."""
    centre = variance = 0.0
    for k in range(0, len(mixture), 3):
        centre += mixture[k] * mixture[k + 1]
    for k in range(0, len(mixture), 3):
        variance += mixture[k] * (mixture[k + 2] ** 2 + (mixture[k + 1] - centre) ** 2)
    return centre, math.sqrt(variance), _quantile(mixture, -critical), _quantile(mixture, critical)


@kernel
def _quantile(mixture: Mixture, z: float) -> float:
    """The mixture's quantile with the tail that a standard normal has at z.

    It lies among the components' own quantiles, so bisection finds it.
    """
    low, high = math.inf, -math.inf
    for k in range(0, len(mixture), 3):
        own = mixture[k + 1] + mixture[k + 2] * z
        low, high = min(low, own), max(high, own)
    share = math.erfc(-z / math.sqrt(2)) / 2
    for _ in range(48 if high > low else 0):
        middle = (low + high) / 2
        if chance_between(mixture, -math.inf, middle) < share:
            low = middle
        else:
            high = middle
    return (low + high) / 2
