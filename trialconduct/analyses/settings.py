"""The `analysis` section."""

import math
from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from trialconduct import limits
from trialconduct.analyses.adjustment import Adjusted, adjustment_problems
from trialconduct.analyses.fixed_value import FixedSurvival, FixedValue
from trialconduct.analyses.multiplicity import MultiplicitySettings
from trialconduct.analyses.tests import Rmst, Test, WeightedLogRank, misfits
from trialconduct.core.design import Alternative, Better, Design
from trialconduct.core.errors import Problem
from trialconduct.core.factors import FactorList, Factors, factor_problems
from trialconduct.core.methods import RandomizerSettings
from trialconduct.core.settings import (
    CHOICE,
    LISTED,
    Chance,
    Count,
    Number,
    SettingError,
    Settings,
)


def _not_an_alpha(level: float) -> float:
    if level < 0.5:
        raise SettingError("it is the interval's level, not alpha", f"write {1 - level:g}")
    return level


class AnalysisSettings(Settings):
    """How the effect is estimated, at each look and at the end."""

    alternative: Annotated[Alternative, CHOICE] = "two_sided"
    """The side on which the null can be rejected: two_sided, greater or less."""
    better: Annotated[Better, CHOICE] | None = None
    """Whether a `higher` or a `lower` mean, risk, rate or hazard is good for patients. Left out:
    the side of `alternative`; with two sides, lower for events, or else the side of the effects.
    """
    level: Annotated[Chance, AfterValidator(_not_an_alpha)] = 0.95
    """Of the symmetric interval. One side of a 95% interval is a test at 2.5%."""
    adjust_for: Annotated[list[Adjusted], LISTED] = []
    """Covariates in the model; or terms, such as age^2, age*sex or spline(age)."""
    strata: FactorList = []
    """Categories whose every combination has its own baseline hazard, or its own intercept."""
    subgroups: FactorList = []
    """Covariates whose every level gets a final analysis of its own, written as `strata` are. One
    that an effect varies by gets them unasked.
    """
    variance: Annotated[Literal["model", "design_adjusted"], CHOICE] = "model"
    """`design_adjusted` allows for covariates that the randomizer balanced and the model omits."""
    controls: Annotated[Literal["concurrent", "all", "period_adjusted"], CHOICE] = "concurrent"
    """In a platform, whom an arm is compared with: concurrent, all or period_adjusted."""
    margin: Number | None = None
    """The effect under the null, on the scale of `effect`, as for non-inferiority: -0.1, or 1.3."""
    test: Test = "model"
    """For a risk or a count, `score`. For survival, `log_rank`, a weighted one, or `rmst`.
    `randomization` makes the final analysis a randomization test. Or the name of a plugin.
    """
    reruns: Annotated[Count, Field(ge=19, le=100_000)] = 499
    """How many times that test reruns the randomizer."""
    against: FixedValue | None = None
    """For a trial of one arm: the fixed mean or risk that it is compared with; or for survival,
    {median: 12 months} or {survival: 40%, at: 1 year}.
    """
    multiplicity: MultiplicitySettings | None = None
    """How arms and outcomes share alpha: bonferroni, holm, dunnett, {type: in_order, order: [a, b]}
    or a graph. Left out: each is tested with all of it; but with `keep`, dunnett.
    """

    def states_information(self) -> bool:
        """Whether the test's information is its own, and not in step with the outcomes."""
        is_landmark = isinstance(self.against, FixedSurvival) and self.against.at is not None
        return is_landmark or isinstance(self.test, WeightedLogRank | Rmst)

    def problems(self, design: Design, randomizer: RandomizerSettings) -> Iterator[Problem]:
        """Why this analysis cannot serve the design and randomizer. Keys are within `analysis`."""
        yield from self._covariate_problems(design)
        yield from self._test_problems(design, randomizer)
        if self.variance == "design_adjusted":
            given = ("outcome.type", "randomizer")
            if design.outcome != "continuous":
                what = "it is established only for a continuous outcome"
                yield Problem(("variance",), what, "use `adjust_for` or `strata`", given)
            elif self.controls != "concurrent":
                what = "the randomizer balances an arm only with its concurrent controls"
                yield Problem(("variance",), what, "use `controls: concurrent`, or remove this")
            elif not randomizer.balanced_factors():
                yield Problem(
                    ("variance",),
                    "it is established only for stratified blocks and minimization, which balance "
                    "the factors' margins; where those are not balanced, it rejects too often",
                    "use one of those, or remove this",
                    given,
                )
        if design.is_single_arm:
            yield from self._single_arm_problems(design)
        elif self.against is not None:
            what = "the trial has a control to compare with"
            yield Problem(("against",), what, "remove it, or list one arm", ("arms",))

    def _test_problems(self, design: Design, randomizer: RandomizerSettings) -> Iterator[Problem]:
        if self.test != "randomization":
            used = {key for key in ("adjust_for", "strata") if getattr(self, key)}
            yield from misfits(design.test, design, used | {self.controls})
            if "reruns" in self.model_fields_set:
                mend = "add `test: randomization`"
                yield Problem(
                    ("reruns",), "only a randomization test reruns", mend, ("analysis.test",)
                )
            return
        for applies, what in (
            (
                design.is_platform or design.is_single_arm,
                "it needs two arms, open to all throughout",
            ),
            (randomizer.looks_at_outcomes(), "the randomizer looks at outcomes"),
            (randomizer.replayed_column(), "a recorded allocation cannot be drawn again"),
            (self.variance != "model", "it needs no `variance`"),
            (
                self.margin is not None and design.outcome != "continuous",
                "a margin does not say what each patient's outcome would be on the other arm",
            ),
        ):
            if applies:
                yield Problem(("test",), what, "use the model's test", ("arms", "randomizer"))
        if (1 - self.level) * (1 + self.reruns) < 1 - 1e-9:
            yield Problem(("reruns",), "so few can never reject at this level", "use more")

    def _covariate_problems(self, design: Design) -> Iterator[Problem]:
        yield from adjustment_problems(self.adjust_for, design)
        if faults := list(factor_problems(self.strata, design, "strata")):
            yield from faults
        elif (count := math.prod(Factors(self.strata, design).sizes)) > limits.CATEGORIES:
            yield Problem(
                ("strata",), f"they make {count:,} strata", f"keep to {limits.CATEGORIES}"
            )

    def _single_arm_problems(self, design: Design) -> Iterator[Problem]:
        if self.margin is not None:
            what = "with one arm, `against` is the null's value"
            yield Problem(("margin",), what, "remove it, and move `against` by as much")
        if self.controls != "concurrent":
            yield Problem(("controls",), "a trial of one arm has no controls", "remove it")
        for key in ("adjust_for", "strata"):
            if getattr(self, key):
                yield Problem((key,), "a trial of one arm has no imbalance to adjust", "remove it")
        against, given = self.against, ("outcome.type",)
        if isinstance(against, FixedSurvival) and design.outcome != "survival":
            yield Problem(("against",), "it is for a survival outcome", "write a number", given)
        elif isinstance(against, float) and design.outcome == "survival":
            mend = "write {median: 12 months}, or {survival: 40%, at: 1 year}"
            yield Problem(("against",), "a survival needs a time", mend, given)
        elif isinstance(against, float) and design.outcome == "binary" and not 0 < against < 1:
            yield Problem(("against",), "it is not a risk", "write one between 0 and 1")
