"""The optimum biased coin (Atkinson 1982)."""

from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from trialconduct.core.columns import Columns
from trialconduct.core.design import Design
from trialconduct.core.settings import CHOICE, Count
from trialconduct.core.view import View
from trialconduct.randomizers.covariates import CovariateSettings
from trialconduct.randomizers.imbalance import Bias, favour, forced_by_cap, sign
from trialconduct.randomizers.tally import Tallying
from trialconduct.stats.arrays import Floats
from trialconduct.stats.kernels import compiled
from trialconduct.stats.linear import inverse_form


class AtkinsonSettings(CovariateSettings):
    """Favours the arm that most lowers the variance of the adjusted estimate."""

    degree: Annotated[Count, Field(le=4)] = 1
    """Powers of each continuous covariate, up to this one, are balanced too."""
    p: Bias | None = None
    """The chance of the better arm. Left out: in proportion to the arms' scores."""
    start: Annotated[Literal["blocks", "generalized_inverse"], CHOICE] = "blocks"
    """What to use until the covariates so far have full rank."""
    max_imbalance: Count | None = None
    """The largest difference allowed between the arms' sizes. Left out: no limit."""

    def notes(self, design: Design) -> Iterator[str]:
        """Warn of a `degree` that changes nothing, and of covariates that delay full rank."""
        if self.degree > 1 and not Columns(design, self.covariates).is_continuous.any():
            yield "No covariate is continuous, so `degree` changes nothing."
        for covariate in map(design.covariate, self.covariates):
            too_few = 2 < len(covariate.values) <= self.degree or len(covariate.values) == 1
            if self.start == "blocks" and (too_few or len(covariate.levels) > 10):
                yield (
                    f"With '{covariate.name}', full rank may come late or never, and until then "
                    "atkinson uses blocks of two. Consider `start: generalized_inverse`."
                )


class Atkinson(Tallying[Floats]):
    """Tosses a coin that is biased against the arm that leads among patients like the newcomer."""

    name = "atkinson"
    settings: AtkinsonSettings

    def start(self) -> None:
        """Begin with empty sums for a constant, the covariates and their powers."""
        super().start()
        self._columns = columns = Columns(self.design, self.settings.covariates)
        self._powers = np.arange(2, self.settings.degree + 1)[:, None]
        width = 1 + columns.width + len(self._powers) * int(columns.is_continuous.sum())
        self._products, self._sums = np.zeros((width, width)), np.zeros(width)
        self._origin: np.ndarray | None = None

    def code(self, baseline: tuple[float, ...]) -> Floats:
        """The patient's row of the model: 1, the covariates, then the continuous ones' powers.

        Continuous covariates are measured from the first patient's values.
        """
        values = self._columns.of(np.array([baseline]))[0]
        if self._origin is None:  # powers of a number far from 0 would be nearly collinear
            self._origin = values * self._columns.is_continuous
        values = values - self._origin
        powers = values[self._columns.is_continuous] ** self._powers
        return np.concatenate([[1.0], values, powers.ravel()])

    def assign(self, patient: int, arms: tuple[int, ...], view: View) -> tuple[float, float]:
        """The chances of control and of the experimental arm, which need not add up to 1.

        Until the rows so far have full rank, the `start` setting says how they are found.
        """
        row = self.newcomer(patient, view)
        if forced := forced_by_cap(self._sums[0], self.settings.max_imbalance):
            return forced
        # The experimental arm's lead among patients like this one, by regression on the terms.
        lead, rank = compiled(inverse_form)(self._products, row, self._sums)
        if rank < len(row):
            if self.settings.start == "blocks":
                chance = favour(self._sums[0], 1.0)
                return 1 - chance, chance
            lead = float(row @ np.linalg.pinv(self._products, hermitian=True) @ self._sums)
        if self.settings.p is None:
            return (1 + lead) ** 2, (1 - lead) ** 2
        chance = favour(lead, self.settings.p)
        return 1 - chance, chance

    def tally(self, patient: int, coded: Floats, arm: int, times: int) -> None:
        """Add the row, `times` over, to the cross-products and to the sums signed by arm."""
        self._products += times * coded[:, None] * coded
        self._sums += times * sign(arm) * coded
