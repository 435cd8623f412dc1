"""What randomizers share that balance two arms on covariates as numbers."""

from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from trialconduct.core.design import Design
from trialconduct.core.errors import Problem
from trialconduct.core.settings import LISTED, Name
from trialconduct.randomizers.imbalance import TwoEqualArms


class CovariateSettings(TwoEqualArms):
    """The settings of a randomizer that balances two equal arms on a list of covariates."""

    covariates: Annotated[list[Name], Field(min_length=1), LISTED]
    """The covariates to balance. Numbers need no cuts."""

    def problems(self, design: Design) -> Iterator[Problem]:
        """Refuse all but two equal arms, and any covariate that is unknown or unusable."""
        yield from super().problems(design)
        for index, name in enumerate(self.covariates):
            yield from design.covariate_problems(name, ("covariates", index))
