"""The urn design (Wei and Lachin 1988)."""

from collections.abc import Iterator
from typing import Annotated, Self

from pydantic import Field, model_validator

from trialconduct.core.design import Design
from trialconduct.core.errors import Problem
from trialconduct.core.factors import FactorList, Factors, factor_problems
from trialconduct.core.settings import Number, SettingError
from trialconduct.core.view import View
from trialconduct.randomizers.imbalance import TwoEqualArms
from trialconduct.randomizers.tally import TallyingLevels


class UrnSettings(TwoEqualArms):
    """Each assignment adds balls of the other arm, so the pull to balance fades with time."""

    alpha: Annotated[Number, Field(ge=0)] = 0.0
    """Balls of each arm at the start."""
    beta: Annotated[Number, Field(ge=0)] = 1.0
    """Balls of the other arm added after each patient."""
    factors: FactorList = []
    """Each level of these has an urn, and the patient draws from the most lopsided of theirs."""

    @model_validator(mode="after")
    def _holds_something(self) -> Self:
        if not (self.alpha or self.beta):
            raise SettingError("the urn is always empty", "raise `alpha` or `beta`", "beta")
        return self

    def problems(self, design: Design) -> Iterator[Problem]:
        """Refuse all but two equal arms, and factors that cannot serve as categories."""
        yield from super().problems(design)
        yield from factor_problems(self.factors, design, "factors")


class Urn(TallyingLevels):
    """Wei's urn UD(alpha, beta): one for the whole trial, or one for each level of each factor."""

    name = "urn"
    settings: UrnSettings

    def start(self) -> None:
        """Begin with no patient counted in any urn."""
        super().start()
        self.factors = Factors(self.settings.factors, self.design)
        self._counts = [[[0, 0] for _ in range(size)] for size in self.factors.sizes or [1]]

    def assign(self, patient: int, arms: tuple[int, ...], view: View) -> tuple[float, float]:
        """The two arms' shares of the balls in the most lopsided of the patient's urns."""
        alpha, beta = self.settings.alpha, self.settings.beta
        # Each urn's chance of the experimental arm, less a half.
        tilts = [
            beta * (controls - treated) / (2 * (2 * alpha + beta * (controls + treated)) or 1)
            for controls, treated in self._urns(self.newcomer(patient, view))
        ]
        most = max(map(abs, tilts))
        tied = [tilt for tilt in tilts if abs(tilt) > most - 1e-12]
        tilt = sum(tied) / len(tied)  # as if one of them were picked at random
        return 0.5 - tilt, 0.5 + tilt

    def tally(self, patient: int, coded: tuple[int, ...], arm: int, times: int) -> None:
        """Count the patient on this arm, `times` over, in each of their urns."""
        for urn in self._urns(coded):
            urn[arm] += times

    def _urns(self, levels: tuple[int, ...]) -> list[list[int]]:
        return [urns[level] for urns, level in zip(self._counts, levels or (0,), strict=True)]
