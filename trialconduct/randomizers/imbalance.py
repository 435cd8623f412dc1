"""What randomizers share that watch the difference between two equal arms."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from trialconduct.core.design import Design
from trialconduct.core.errors import Problem
from trialconduct.core.factors import FactorList, Factors, factor_problems
from trialconduct.core.methods import RandomizerSettings
from trialconduct.core.settings import Number
from trialconduct.core.view import View
from trialconduct.randomizers.tally import TallyingLevels

Bias = Annotated[Number, Field(ge=0.5, le=1)]


def sign(code: int) -> int:
    """-1 for control or a factor's first level, and +1 for the other."""
    return 1 if code else -1


def favour(lead: float, p: float) -> float:
    """The experimental arm's chance: p if its lead is below 0, 1 - p if above, a half on a tie."""
    if abs(lead) < 1e-10:
        return 0.5
    return p if lead < 0 else 1 - p


def forced_by_cap(lead: float, max_imbalance: int | None) -> tuple[float, float] | None:
    """At the cap, the chances that give the arm that is behind; otherwise None."""
    if max_imbalance is None or abs(lead) < max_imbalance:
        return None
    return float(lead > 0), float(lead < 0)


class TwoEqualArms(RandomizerSettings):
    """The settings of a randomizer that is defined only for two arms at 1:1."""

    def problems(self, design: Design) -> Iterator[Problem]:
        """Refuse a design with more than two arms, or with unequal weights."""
        if len(design.weights) != 2 or design.weights[0] != design.weights[1]:
            what = f"{self.type} is defined only for two arms of equal weight"
            yield Problem(
                ("type",),
                what,
                "use complete, blocks or minimization, which take any arms and ratio",
                given=("arms",),
            )


class ImbalanceSettings(TwoEqualArms):
    """The settings of a randomizer that balances two arms' sizes within each stratum."""

    strata: FactorList = []
    """Covariates, the site included, whose every combination is balanced by itself."""

    def problems(self, design: Design) -> Iterator[Problem]:
        """Refuse all but two equal arms, and strata that cannot serve as categories."""
        yield from super().problems(design)
        yield from factor_problems(self.strata, design, "strata")


class ImbalanceRandomizer(TallyingLevels):
    """Gives chances from how far the experimental arm leads in the patient's stratum."""

    settings: ImbalanceSettings

    def start(self) -> None:
        """Begin with a lead of 0 in every stratum."""
        super().start()
        self.factors = Factors(self.settings.strata, self.design)
        self._leads: defaultdict[tuple[int, ...], int] = defaultdict(int)

    def experimental_chance(self, lead: int) -> float:
        """The experimental arm's chance, when it has `lead` more patients than control."""
        raise NotImplementedError

    def assign(self, patient: int, arms: tuple[int, ...], view: View) -> tuple[float, float]:
        """The chances of control and of the experimental arm, by the lead in the stratum."""
        chance = self.experimental_chance(self._leads[self.newcomer(patient, view)])
        return 1 - chance, chance

    def tally(self, patient: int, coded: tuple[int, ...], arm: int, times: int) -> None:
        """Move the stratum's lead by `times`: up for the experimental arm, down for control."""
        self._leads[coded] += times * sign(arm)
