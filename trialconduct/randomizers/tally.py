"""What randomizers share that keep running sums over the patients' covariates."""

from typing import Generic, TypeVar

from trialconduct.core.events import BaselineRevised
from trialconduct.core.factors import Factors
from trialconduct.core.methods import Randomizer
from trialconduct.core.view import View

Coded = TypeVar("Coded")


class Tallying(Randomizer, Generic[Coded]):
    """When a late value comes back, the patient is counted again with it."""

    def start(self) -> None:
        self._counted: dict[int, tuple[Coded, int]] = {}

    def code(self, baseline: tuple[float, ...]) -> Coded:
        """The patient as this method sees them."""
        raise NotImplementedError

    def tally(self, patient: int, coded: Coded, arm: int, times: int) -> None:
        """Add the patient to the sums, or with `times` -1 take them out."""
        raise NotImplementedError

    def newcomer(self, patient: int, view: View) -> Coded:
        self._newcomer = self.code(view.baseline(patient))
        return self._newcomer

    def assigned(self, patient: int, arm: int) -> None:
        self._counted[patient] = self._newcomer, arm
        self.tally(patient, self._newcomer, arm, 1)

    def on_baseline_revised(self, event: BaselineRevised, view: View) -> None:
        if event.patient in self._counted:
            coded, arm = self._counted[event.patient]
            self.tally(event.patient, coded, arm, -1)
            self.newcomer(event.patient, view)
            Tallying.assigned(self, event.patient, arm)


class TallyingLevels(Tallying[tuple[int, ...]]):
    factors: Factors

    def code(self, baseline: tuple[float, ...]) -> tuple[int, ...]:
        return self.factors.levels(baseline)
