"""The method of Begg and Iglewicz (1980)."""

from collections.abc import Iterator
from operator import mul
from typing import Annotated

from pydantic import Field

from trialconduct.core.design import Design
from trialconduct.core.errors import Problem
from trialconduct.core.factors import FactorList, Factors, factor_problems
from trialconduct.core.view import View
from trialconduct.randomizers.imbalance import Bias, TwoEqualArms, favour, sign
from trialconduct.randomizers.tally import TallyingLevels


class BeggIglewiczSettings(TwoEqualArms):
    """Gives the arm that most nearly minimizes the variance of the adjusted estimate."""

    factors: Annotated[FactorList, Field(min_length=1)]
    """The factors to balance. One of k levels counts as k - 1 factors of two."""
    p: Bias = 1.0
    """The chance of the better arm. The published method has 1."""

    def problems(self, design: Design) -> Iterator[Problem]:
        """Refuse all but two equal arms, and any factor that is faulty."""
        yield from super().problems(design)
        yield from factor_problems(self.factors, design, "factors")


class BeggIglewicz(TallyingLevels):
    """Balances the arms' sizes and each factor, with levels and arms coded -1 and +1."""

    name = "begg_iglewicz"
    settings: BeggIglewiczSettings

    def start(self) -> None:
        """Begin with no imbalance, in the arms' sizes or on any factor."""
        super().start()
        self.factors = Factors(self.settings.factors, self.design)
        self._contrasts = [
            (factor, level)
            for factor, size in enumerate(self.factors.sizes)
            for level in range(1, max(size, 2))
        ]
        self._sums = [0] * (len(self._contrasts) + 1)

    def _signs(self, levels: tuple[int, ...]) -> list[int]:
        """A constant, then for each level but a factor's first, whether the patient is at it."""
        return [1, *(sign(levels[factor] == level) for factor, level in self._contrasts)]

    def assign(self, patient: int, arms: tuple[int, ...], view: View) -> tuple[float, float]:
        """The two arms' chances: `p` for the one that lowers the summed squared imbalances."""
        signs = self._signs(self.newcomer(patient, view))
        chance = favour(sum(map(mul, signs, self._sums)), self.settings.p)
        return 1 - chance, chance

    def tally(self, patient: int, coded: tuple[int, ...], arm: int, times: int) -> None:
        """Add the patient, `times` over, to the imbalance in sizes and to each factor's."""
        for place, level_sign in enumerate(self._signs(coded)):
            self._sums[place] += times * sign(arm) * level_sign
