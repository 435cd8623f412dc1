"""Monitoring by posterior probabilities (Chipman 2019)."""

import math
from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from trialconduct.core.design import Design
from trialconduct.core.errors import Problem
from trialconduct.core.estimate import Estimate
from trialconduct.core.events import Look
from trialconduct.core.settings import Number, OneOf, Positive, Settings, Share, check_shares
from trialconduct.monitors.affirmation import AlertMonitor, AlertSettings
from trialconduct.stats.posterior import credible, posterior_alerts, region_chances, update
from trialconduct.stats.quantiles import critical_value

Alpha = Annotated[Number, Field(gt=0, le=0.5)]


class Alphas(Settings):
    """A threshold for each region."""

    trivial: Alpha = 0.025
    """*Not trivial* is raised when the chance of a trivial effect falls below this."""
    meaningful: Alpha = 0.025
    """*Not meaningful* is raised when the chance of a meaningful effect falls below this."""


class FlatPrior(Settings):
    """All effects are equally likely."""

    type: Literal["flat"]


class _Normal(Settings):
    """The mean and sd of a normal prior, or of one part of a mixture."""

    mean: Number | None = None
    """Its centre, on the scale of `effect`. Left out: no effect."""
    sd: Positive
    """Its standard deviation; for a ratio, that of its logarithm."""


class NormalPrior(_Normal):
    """A normal prior."""

    type: Literal["normal"]


class Component(_Normal):
    """One normal part of a mixture."""

    weight: Share
    """Its share of the prior."""


class MixturePrior(Settings):
    """A mixture of normal priors."""

    type: Literal["mixture"]
    components: Annotated[list[Component], Field(min_length=1)]
    """Each is {weight, mean, sd}."""

    @model_validator(mode="after")
    def _makes_a_whole(self) -> Self:
        check_shares([component.weight for component in self.components], "components")
        return self


class PosteriorSettings(AlertSettings):
    """Stop once the trivial effects, or the meaningful ones, have become improbable."""

    prior: Annotated[FlatPrior | NormalPrior | MixturePrior, OneOf()] = Field(
        default_factory=lambda: FlatPrior(type="flat")
    )
    """On the effect: flat (the default), normal or mixture."""
    alpha: Annotated[Alpha | Alphas, OneOf()] = 0.025
    """A region is ruled out when its posterior chance is below this. One for both, or one each."""

    def components(self) -> list[tuple[float, _Normal]]:
        """The prior's normal parts with their weights, less any of weight 0; none if it is flat."""
        if isinstance(self.prior, MixturePrior):
            return [(each.weight, each) for each in self.prior.components if each.weight]
        return [(1.0, self.prior)] if isinstance(self.prior, NormalPrior) else []

    def problems(self, design: Design) -> Iterator[Problem]:
        """Refuse faulty regions, and a prior mean that cannot be an effect on this scale."""
        yield from super().problems(design)
        for _, normal in self.components():
            if normal.mean is not None:
                yield from design.effect_problems(normal.mean, ("prior",))


class Posterior(AlertMonitor):
    """Raises an alert when a region's posterior chance falls below its `alpha`."""

    name = "posterior"
    settings: PosteriorSettings

    def start(self) -> None:
        """Put the prior on the scale of the analysis, as `stats.posterior` takes a mixture."""
        super().start()
        alpha, analyzed = self.settings.alpha, self.design.analyzed
        self.alphas = (
            (alpha.trivial, alpha.meaningful) if isinstance(alpha, Alphas) else (alpha, alpha)
        )
        self.prior = [
            number
            for weight, normal in self.settings.components()
            for number in (weight, 0.0 if normal.mean is None else analyzed(normal.mean), normal.sd)
        ]
        self._scratch = [0.0] * (len(self.prior) or 3)

    def _posterior(self, estimate: Estimate) -> list[float]:
        """The posterior mixture, in a list that the next update overwrites."""
        update(self.prior, estimate.value, estimate.se, self._scratch)
        return self._scratch

    def alerts(self, estimate: Estimate) -> int:
        """The bits of the regions that have become improbable; none on the prior alone."""
        value, se = estimate.value, estimate.se
        return posterior_alerts(self.prior, value, se, self.regions, self.alphas, self._scratch)

    def interpret(self, estimate: Estimate) -> Estimate:
        """The posterior mean and equal-tailed credible interval, if the estimate is informative."""
        if not estimate.informative:
            return estimate
        critical = critical_value(self.design.level, math.inf)
        return Estimate(*credible(self._posterior(estimate), critical))

    def describe(self, look: Look) -> dict[str, float | bool | str]:
        """The posterior mean and interval, a ratio unlogged; each region's chance; the alerts."""
        trivial = meaningful = math.nan
        if (evidence := self.evidence(look.estimate, look.arm)).informative:
            trivial, meaningful = region_chances(self._posterior(evidence), self.regions)
        mean, _, lower, upper = map(self.design.reported, self.interpret(look.estimate)[:4])
        return {
            "posterior_mean": mean,
            "posterior_lower": lower,
            "posterior_upper": upper,
            "chance_trivial": trivial,
            "chance_meaningful": meaningful,
            **super().describe(look),
        }
