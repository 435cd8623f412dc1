"""Minimization (Pocock and Simon 1975), aware of eligibility (Selukar, May, Law and Othus 2021)."""

import math
from collections.abc import Iterator
from itertools import chain
from typing import Annotated, Literal, Self

from pydantic import Field

from trialconduct.core.design import CONTROL, Design
from trialconduct.core.errors import Problem, suggest
from trialconduct.core.events import ArmOpened
from trialconduct.core.factors import Factor, FactorList, Factors, factor_problems, name_and_cuts
from trialconduct.core.methods import RandomizerSettings
from trialconduct.core.settings import CHOICE, Positive, Share
from trialconduct.core.view import View
from trialconduct.randomizers.tally import TallyingLevels
from trialconduct.stats.minimization import chance_by_rank, imbalance_scores, rank_chances

NonEmptyFactors = Annotated[FactorList, Field(min_length=1)]


class MinimizationSettings(RandomizerSettings):
    """Favours the arm that leaves the least imbalance at the patient's level of each factor."""

    factors: NonEmptyFactors
    """The categories to balance."""
    p: Share | None = None
    """The chance of the best arm. Left out: 0.8, or 0.75 when telescoping."""
    chances: Annotated[Literal["best", "linear", "telescoping"], CHOICE] = "best"
    """By rank. `best`: p, the rest shared. `linear`: 3, 2, 1. `telescoping`: p of what is left."""
    weights: dict[str, Positive] = {}
    """How much a factor's imbalance counts, by its name. Left out: 1."""
    imbalance: Annotated[Literal["range", "variance"], CHOICE] = "range"
    """How a factor's imbalance is measured: range or variance."""
    arm_factors: dict[str, NonEmptyFactors] = {}
    """Experimental arms that balance on other factors than `factors`, by name."""
    new_arm: Annotated[Literal["combine", "restart"], CHOICE] = "combine"
    """When an arm opens, the others keep their counts (`combine`), or all counts `restart`."""

    def balanced_factors(self) -> list[Factor]:
        """Those of `factors` that every arm with `arm_factors` balances on too."""
        own_lists = self.arm_factors.values()
        return [factor for factor in self.factors if all(factor in own for own in own_lists)]

    def every_factor(self) -> list[Factor]:
        """Each factor that any arm balances on, once, with `factors` first."""
        listed = [*self.factors, *chain.from_iterable(self.arm_factors.values())]
        return [factor for place, factor in enumerate(listed) if factor not in listed[:place]]

    def completed(self, design: Design) -> Self:
        """These settings, with the usual `p` for their `chances` if none is given."""
        usual = {"best": 0.8, "telescoping": 0.75, "linear": None}[self.chances]
        return self if self.p else self.model_copy(update={"p": usual})

    def notes(self, design: Design) -> Iterator[str]:
        """Warn of a `new_arm` or `factors` that changes nothing in this design."""
        if self.new_arm == "restart" and not design.arms_change:
            yield "No arm opens later, so `new_arm` changes nothing."
        if self.arm_factors.keys() >= set(design.arms[1:]):
            yield "Every arm has `arm_factors`, so `factors` changes nothing."

    def problems(self, design: Design) -> Iterator[Problem]:
        """Refuse faulty factors, unknown arms or weights, and a `p` that is too low or unused."""
        yield from factor_problems(self.factors, design, "factors")
        for arm, factors in self.arm_factors.items():
            yield from (each.under("arm_factors") for each in factor_problems(factors, design, arm))
            if arm not in design.arms[1:]:
                mend = suggest(arm, design.arms[1:])
                yield Problem(("arm_factors", arm), "it is no experimental arm", mend, ("arms",))
        names = [name_and_cuts(factor)[0] for factor in self.every_factor()]
        for name in self.weights.keys() - names:
            yield Problem(("weights", name), "it is not one of the `factors`", suggest(name, names))
        if self.p is not None and self.p < 1 / len(design.arms):
            what = "it gives the best arm less than an even chance"
            yield Problem(("p",), what, "write one such as 0.8", ("arms",))
        if self.chances == "linear" and self.p is not None:
            yield Problem(("p",), "linear chances depend on the ranks alone", "remove it")


class Minimization(TallyingLevels):
    """Keeps, for each experimental arm, its lead over the controls who could have been on it."""

    name = "minimization"
    settings: MinimizationSettings

    def start(self) -> None:
        """Work out the factors and their importance, and begin with no patient counted."""
        super().start()
        settings = self.settings
        self._every_factor = settings.every_factor()
        self.factors = Factors(self._every_factor, self.design)
        names = [name_and_cuts(factor)[0] for factor in self._every_factor]
        self.importance = [settings.weights.get(name, 1.0) for name in names]
        self._p = settings.completed(self.design).p or 0.0
        self._by_arms: dict[tuple[int, ...], tuple[list[float], list[float], list[float]]] = {}
        self.draws_first_of_a_kind = len(self.design.arms) > 2
        self._restart_counts()

    def _restart_counts(self) -> None:
        self._leads: dict[int, list[list[float]]] = {}
        self._counted.clear()
        self._compared_with: dict[int, tuple[int, ...]] = {}
        self._profiles_seen: set[tuple[int, ...]] = set()

    def on_arm_opened(self, event: ArmOpened, view: View) -> None:
        """With `new_arm: restart`, forget every patient who has been counted."""
        if self.settings.new_arm == "restart":
            self._restart_counts()

    def fresh_leads(self, arm: int) -> list[list[float]]:
        """An arm's leads by factor and level at the start: 0, or NaN on a factor it ignores."""
        own = self.settings.arm_factors.get(self.design.arms[arm], self.settings.factors)
        sizes = zip(self._every_factor, self.factors.sizes, strict=True)
        return [[0.0 if factor in own else math.nan] * size for factor, size in sizes]

    def weights_steps_and_ranks(self, arms: tuple[int, ...]) -> tuple[list[float], ...]:
        """Three lists: the arms' weights, what a patient counts as on each, and chances by rank."""
        if arms not in self._by_arms:
            weights = [self.design.weights[arm] for arm in arms]
            ranks = rank_chances(self.settings.chances, max(self._p, 1 / len(arms)), len(arms))
            self._by_arms[arms] = weights, [1 / weight for weight in weights], ranks
        return self._by_arms[arms]

    def assign(self, patient: int, arms: tuple[int, ...], view: View) -> list[float]:
        """Each arm's chance, by how the imbalance that it would leave ranks among the arms'.

        In a trial of over two arms, the first patient with each combination of levels is drawn by
        the arms' weights alone.
        """
        levels = self.newcomer(patient, view)
        self._compared_with[patient] = compared = arms[1:]
        for arm in compared:
            if arm not in self._leads:
                self._leads[arm] = self.fresh_leads(arm)
        weights, steps, ranks = self.weights_steps_and_ranks(arms)
        if self.draws_first_of_a_kind and levels not in self._profiles_seen:
            self._profiles_seen.add(levels)
            return weights
        leads = [
            self._leads[arm][factor][level]
            for factor, level in enumerate(levels)
            for arm in compared
        ]
        scores = [0.0] * len(arms)
        squared = self.settings.imbalance == "variance"
        imbalance_scores(leads, self.importance, steps, squared, scores)
        return [
            chance_by_rank(scores, ranks, place, weight) for place, weight in enumerate(weights)
        ]

    def tally(self, patient: int, coded: tuple[int, ...], arm: int, times: int) -> None:
        """Move the arm's leads at the patient's levels, `times` over.

        A control counts against every experimental arm that the patient could have got.
        """
        step = (-times if arm == CONTROL else times) / self.design.weights[arm]
        for each in self._compared_with[patient] if arm == CONTROL else (arm,):
            for by_level, level in zip(self._leads[each], coded, strict=True):
                by_level[level] += step
