"""Pairwise sequential randomization (Qin, Li, Ma and Hu 2016)."""

import numpy as np

from trialconduct.core.columns import Columns
from trialconduct.core.design import CONTROL
from trialconduct.core.events import Batch
from trialconduct.core.methods import Randomizer
from trialconduct.core.view import View
from trialconduct.randomizers.covariates import CovariateSettings
from trialconduct.randomizers.imbalance import Bias, favour, sign
from trialconduct.stats.kernels import compiled
from trialconduct.stats.linear import add_rows, inverse_form


class PairwiseSettings(CovariateSettings):
    """Takes patients two at a time, one to each arm. An odd patient waits for the next."""

    p: Bias = 0.75
    """The chance of the order that leaves the arms' means closer."""


class Pairwise(Randomizer):
    name = "pairwise"
    settings: PairwiseSettings
    group_size = 2

    def start(self) -> None:
        self._columns = Columns(self.design, self.settings.covariates)
        width = self._columns.width
        self._means, self._products = np.zeros(width), np.zeros((width, width))
        self._lead = np.zeros(width)
        self._mate_gets: int | None = None

    def on_batch(self, event: Batch, view: View) -> None:
        self._mates = dict(zip(event.patients[::2], event.patients[1::2], strict=False))

    def assign(self, patient: int, arms: tuple[int, ...], view: View) -> int | tuple[float, float]:
        if self._mate_gets is not None:
            return self._mate_gets
        if patient not in self._mates:  # the trial's last, with nobody to wait for
            return 0.5, 0.5
        pair = self._columns.of(
            np.array([view.baseline(p) for p in (patient, self._mates[patient])])
        )
        pair = np.ascontiguousarray(pair)
        compiled(add_rows)(self._means, self._products, view.randomized(), pair)
        self._gap = pair[0] - pair[1]
        # The two orders' squared distances differ only by this cross term.
        cross, _ = compiled(inverse_form)(self._products, self._lead, self._gap)
        chance = favour(cross, self.settings.p)
        return 1 - chance, chance

    def assigned(self, patient: int, arm: int) -> None:
        self._mate_gets = None
        if patient in self._mates:
            self._mate_gets = 1 if arm == CONTROL else CONTROL
            self._lead += sign(arm) * self._gap
