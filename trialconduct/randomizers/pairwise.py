"""Pairwise sequential randomization (Qin, Li, Ma and Hu 2016)."""

from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np

from trialconduct.core.columns import Columns
from trialconduct.core.design import Design
from trialconduct.core.events import Batch
from trialconduct.core.methods import RandomizerSettings
from trialconduct.core.settings import CHOICE, Count
from trialconduct.core.view import View
from trialconduct.randomizers.covariates import CovariateSettings
from trialconduct.randomizers.imbalance import Bias, favour, forced_by_cap, sign
from trialconduct.randomizers.tally import Tallying
from trialconduct.stats.arrays import Floats
from trialconduct.stats.kernels import compiled
from trialconduct.stats.linear import inverse_form


class PairwiseSettings(CovariateSettings):
    """Takes patients two at a time, one to each arm."""

    p: Bias = 0.75
    """The chance of the order that leaves the arms' means closer."""
    odd_patient: Annotated[Literal["waits", "coin"], CHOICE] = "waits"
    """Whether a batch's odd patient `waits` for the next patient, or gets a `coin` at once."""
    max_imbalance: Count | None = None
    """The largest difference between the arms' sizes that odd patients' coins may bring about."""

    def notes(self, design: Design) -> Iterator[str]:
        """Warn of a cap that waiting for a mate keeps by itself."""
        if self.max_imbalance and self.odd_patient == "waits":
            yield (
                "An odd patient waits for a mate, so the arms never differ by more than 1. "
                "`max_imbalance` comes into play only with `odd_patient: coin`."
            )


class Pairwise(Tallying[Floats]):
    """Splits each pair between the arms, favouring the split of least Mahalanobis imbalance."""

    name = "pairwise"
    settings: PairwiseSettings
    group_size = 2

    @classmethod
    def group_awaited(cls, settings: RandomizerSettings) -> int:
        """Patients wait to make a pair, unless an odd one gets a coin."""
        assert isinstance(settings, PairwiseSettings)
        return cls.group_size if settings.odd_patient == "waits" else 1

    def start(self) -> None:
        """Begin with empty sums, and with no pair half assigned."""
        super().start()
        self._columns = Columns(self.design, self.settings.covariates)
        self._products = np.zeros((self._columns.width + 1,) * 2)
        self._lead = np.zeros(self._columns.width + 1)
        self._origin: Floats | None = None
        self._mate_gets: int | None = None

    def code(self, baseline: tuple[float, ...]) -> Floats:
        """The patient's row: 1, then the covariates less the first patient's.

        The constant centres the covariates when their products are inverted.
        """
        values = self._columns.of(np.array([baseline]))[0]
        self._origin = values if self._origin is None else self._origin
        return np.concatenate([[1.0], values - self._origin])

    def on_batch(self, event: Batch, view: View) -> None:
        """Pair the batch's patients in order: the first with the second, and so on."""
        self._mates = dict(zip(event.patients[::2], event.patients[1::2], strict=False))

    def assign(self, patient: int, arms: tuple[int, ...], view: View) -> int | tuple[float, float]:
        """A biased coin for a pair's first patient, and the other arm for the second.

        A patient with no mate gets a fair coin. At `max_imbalance`, the arm that is behind is next.
        """
        first = self.newcomer(patient, view)
        if self._mate_gets is not None:
            return self._mate_gets
        if forced := forced_by_cap(self._lead[0], self.settings.max_imbalance):
            return forced
        if patient not in self._mates:
            return 0.5, 0.5
        second = self.code(view.baseline(self._mates[patient]))
        products = self._products + first[:, None] * first + second[:, None] * second
        # The two orders' squared distances differ only by this cross term.
        cross, _ = compiled(inverse_form)(products, self._lead, first - second)
        chance = favour(cross, self.settings.p)
        return 1 - chance, chance

    def assigned(self, patient: int, arm: int) -> None:
        """Count the patient and, for a pair's first, keep the other arm for the second."""
        super().assigned(patient, arm)
        self._mate_gets = 1 - arm if patient in self._mates else None

    def tally(self, patient: int, coded: Floats, arm: int, times: int) -> None:
        """Add the row, `times` over, to the cross-products and to the experimental arm's lead."""
        self._products += times * coded[:, None] * coded
        self._lead += times * sign(arm) * coded
