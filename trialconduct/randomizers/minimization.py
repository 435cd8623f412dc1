"""Minimization (Pocock and Simon 1975)."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field

from trialconduct.core.design import CONTROL, Design
from trialconduct.core.errors import Problem, suggest
from trialconduct.core.factors import Factor, FactorList, Factors, factor_problems, name_and_cuts
from trialconduct.core.methods import Randomizer, RandomizerSettings
from trialconduct.core.settings import CHOICE, Positive
from trialconduct.core.view import View
from trialconduct.randomizers.imbalance import Bias
from trialconduct.stats.minimization import chances_by_rank, imbalance_scores


class MinimizationSettings(RandomizerSettings):
    """Favours the arm that leaves the least imbalance at the patient's level of each factor."""

    factors: Annotated[FactorList, Field(min_length=1)]
    """The categories to balance."""
    p: Bias = 0.8
    """The chance of the best arm."""
    weights: dict[str, Positive] = {}
    """How much a factor's imbalance counts, by its name. Left out: 1."""
    imbalance: Annotated[Literal["range", "variance"], CHOICE] = "range"
    """How a factor's imbalance is measured: range or variance."""

    def balanced_factors(self) -> list[Factor]:
        return self.factors if self.p > 0.5 else []

    def problems(self, design: Design) -> Iterator[Problem]:
        yield from factor_problems(self.factors, design, "factors")
        names = [name_and_cuts(factor)[0] for factor in self.factors]
        for name in self.weights.keys() - names:
            yield Problem(("weights", name), "it is not one of the `factors`", suggest(name, names))


class Minimization(Randomizer):
    name = "minimization"
    settings: MinimizationSettings

    def start(self) -> None:
        settings = self.settings
        self._factors = Factors(settings.factors, self.design)
        self._importance = [
            settings.weights.get(name_and_cuts(f)[0], 1.0) for f in settings.factors
        ]
        self._leads = [[0.0] * size for size in self._factors.sizes]
        self._steps = [1 / weight for weight in self.design.weights]

    def assign(self, patient: int, arms: tuple[int, ...], view: View) -> list[float]:
        self._levels = self._factors.levels(view.baseline(patient))
        leads = [[by[level]] for by, level in zip(self._leads, self._levels, strict=True)]
        squared = self.settings.imbalance == "variance"
        scores = imbalance_scores(leads, self._importance, self._steps, squared)
        ranks = [self.settings.p, 1 - self.settings.p]
        return chances_by_rank(scores, ranks, self.design.weights)

    def assigned(self, patient: int, arm: int) -> None:
        step = -self._steps[CONTROL] if arm == CONTROL else self._steps[arm]
        for by_level, level in zip(self._leads, self._levels, strict=True):
            by_level[level] += step
