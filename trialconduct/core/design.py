"""What the protocol says, and so all that a randomizer or monitor may know before day 0."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from trialconduct.core.errors import Key, Problem, suggest
from trialconduct.tables.text import fold

Alternative = Literal["two_sided", "greater", "less"]
Better = Literal["higher", "lower"]
Scale = Literal[
    "difference", "risk_difference", "odds_ratio", "risk_ratio", "hazard_ratio", "rate_ratio"
]
SITE, COUNTRY = "site", "country"
CONTROL = 0


def covariate_sources(name: str) -> tuple[str, ...]:
    """The settings that decide whether this covariate exists, and of what kind it is."""
    own = (f"population.covariates.{name}", "population.file", "population.columns")
    of_accrual = ("accrual.sites", "accrual.site_list", "accrual.file", "accrual.dates")
    sites = of_accrual if fold(name) in (SITE, COUNTRY) else ()
    return (*own, "population.categorical", *sites)


@dataclass(frozen=True)
class Covariate:
    """One column of a patient's baseline. A category is stored as its place in `levels`."""

    name: str
    levels: tuple[str, ...] = ()
    values: tuple[float, ...] = ()
    """Every value of a number that takes only a few, such as 0 and 1."""
    in_balance: bool = True
    flaw: tuple[str, str] | None = None
    """Why nothing can use it, and the mend."""
    gaps: tuple[str, str] | None = None
    """Where the file lacks its value, and the mend for a use that imputation cannot serve."""
    is_delayed: bool = False
    """Whether the scenario has it come back late, or go missing."""
    groups: tuple[str, ...] = ()
    """For sites: the group that each level belongs to."""
    empty_groups: tuple[str, ...] = ()
    """For sites: the groups whose `count` is 0."""

    @property
    def is_prompt(self) -> bool:
        """Known of every patient on arrival."""
        return not (self.flaw or self.gaps or self.is_delayed)


@dataclass(frozen=True)
class Design:
    """Arms are numbered in the scenario's order, and arm 0 is the control.

    A trial of one arm has a control too, of weight 0, which stands for the fixed value.
    """

    arms: tuple[str, ...]
    weights: tuple[float, ...]
    covariates: tuple[Covariate, ...]
    max_patients: int | None
    alternative: Alternative
    level: float
    outcome: str
    scale: Scale
    arms_change: bool = False
    """Whether an arm opens late, has its own end, or is not open to everyone."""
    has_arm_caps: bool = False
    supply: int | None = None
    """How many patients a file holds, when the trial can have no more than those."""
    withheld: tuple[tuple[str, str], ...] = ()
    """Columns of the patient file that are not covariates, each with the reason."""
    stated_better: Better | None = None
    """`analysis.better`, if the scenario gives it."""
    margin: float | None = None
    """The effect under the null, as users write effects, if that is not no effect."""
    test: str = "model"
    """The name of `analysis.test`."""
    outcome_name: str = ""
    """Its name under `outcomes`, where each has a design of its own. A lone `outcome` has none."""

    @property
    def null(self) -> float:
        """The effect under the null, on the scale of the analysis."""
        return 0.0 if self.margin is None else self.analyzed(self.margin)

    @property
    def alpha_a_side(self) -> float:
        """One tail of the interval."""
        return (1 - self.level) / 2

    @property
    def is_single_arm(self) -> bool:
        """Whether the one arm is compared with a fixed value, and nobody gets the control."""
        return not self.weights[CONTROL]

    @property
    def most_patients(self) -> int | None:
        """The lesser of the cap and the file's patients; None if there is neither."""
        return min(filter(None, (self.max_patients, self.supply)), default=None)

    @property
    def is_platform(self) -> bool:
        """Whether there are several experimental arms, or one with terms of its own."""
        return self.arms_change or len(self.arms) > 2

    @property
    def is_ratio(self) -> bool:
        """Whether effects are ratios, which the analyses work with as logarithms."""
        return self.scale.endswith("_ratio")

    @property
    def benefit_side(self) -> int:
        """1 if the protocol takes higher effects as better, -1 if lower, and 0 if it is silent."""
        if self.stated_better:
            return 1 if self.stated_better == "higher" else -1
        if self.alternative != "two_sided":
            return self.tested_sides[0]
        if self.outcome in ("survival", "count"):
            return -1
        return (self.null < 0) - (self.null > 0)  # a margin is usually on the side of harm

    @property
    def tested_sides(self) -> tuple[int, ...]:
        """The signs of the effects for which the null can be rejected."""
        return {"greater": (1,), "less": (-1,), "two_sided": (1, -1)}[self.alternative]

    def share_of(self, arm: int) -> float:
        """The arm's planned share of the patients in its comparison with control."""
        return self.weights[arm] / (self.weights[CONTROL] + self.weights[arm])

    def larger_share(self, arm: int) -> float:
        """That of the arm or of its controls, whichever is more."""
        return max(self.share_of(arm), 1 - self.share_of(arm))

    def analyzed(self, effect: float) -> float:
        """An effect as users write it, on the scale of the analysis: a ratio's logarithm."""
        return math.log(effect) if self.is_ratio else effect

    def reported(self, value: float) -> float:
        """The way back from `analyzed`."""
        return math.exp(min(value, 700)) if self.is_ratio else value

    def effect_problems(self, effect: float, key: Key) -> Iterator[Problem]:
        """Why this number cannot be an effect."""
        scale, given = self.scale.replace("_", " "), ("outcome.type", "outcome.scale")
        if self.is_ratio and not 1e-6 <= effect <= 1e6:
            mend = "write a ratio above 0, such as 0.7; no effect is 1"
            yield Problem(key, f"the {scale} cannot be {effect:g}", mend, given)
        elif self.scale == "risk_difference" and abs(effect) > 1:
            mend = "write one between -1 and 1, such as 0.1 or 10%"
            yield Problem(key, f"the {scale} cannot be {effect:g}", mend, given)

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {fold(covariate.name): index for index, covariate in enumerate(self.covariates)}

    def has(self, name: str) -> bool:
        """Whether there is a covariate of this name, however it is capitalized."""
        return fold(name) in self._positions

    def position(self, name: str) -> int:
        """Where this covariate stands in a patient's baseline."""
        return self._positions[fold(name)]

    def covariate(self, name: str) -> Covariate:
        """The covariate of this name, which must exist."""
        return self.covariates[self.position(name)]

    def covariate_problems(self, name: str, key: Key, exact: bool = False) -> Iterator[Problem]:
        """Why the setting at `key` cannot use this covariate. `exact`: imputing won't do."""
        given = covariate_sources(name)
        if self.has(name):
            if flaw := self.covariate(name).flaw or (exact and self.covariate(name).gaps):
                yield Problem(key, *flaw, given)
            return
        reasons = [reason for column, reason in self.withheld if fold(column) == fold(name)]
        names = [covariate.name for covariate in self.covariates]
        mend = suggest(name, names) if names else "describe it under `population`"
        if fold(name) == SITE:
            mend = "describe `accrual.sites`, or give the patient file a column named site"
        elif fold(name) == COUNTRY:
            mend = "give each of `accrual.sites` a `country`, or describe it under `population`"
        yield Problem(key, ": ".join([f"'{name}' is not a covariate", *reasons]), mend, given)
