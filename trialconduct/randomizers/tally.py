"""What randomizers share that keep running sums over the patients' covariates."""

from typing import Generic, TypeVar

from trialconduct.core.events import BaselineRevised
from trialconduct.core.factors import Factors
from trialconduct.core.methods import Randomizer
from trialconduct.core.view import View

Coded = TypeVar("Coded")


class Tallying(Randomizer, Generic[Coded]):
    """A randomizer with running sums, which counts a patient again when a late value comes back.

    A subclass gives `code` and `tally`, and its `assign` must call `newcomer`.
    """

    def start(self) -> None:
        """Begin with no patient counted."""
        self._counted: dict[int, tuple[Coded, int]] = {}

    def code(self, baseline: tuple[float, ...]) -> Coded:
        """A baseline in the form that the sums are kept in, such as levels or a model's row."""
        raise NotImplementedError

    def tally(self, patient: int, coded: Coded, arm: int, times: int) -> None:
        """Add the patient to the sums, or with `times` -1 take them out."""
        raise NotImplementedError

    def newcomer(self, patient: int, view: View) -> Coded:
        """Code the patient who is about to get an arm, and keep the result for `assigned`."""
        self._newcomer = self.code(view.baseline(patient))
        return self._newcomer

    def assigned(self, patient: int, arm: int) -> None:
        """Add the patient whom `newcomer` last coded to the sums, on this arm."""
        self._counted[patient] = self._newcomer, arm
        self.tally(patient, self._newcomer, arm, 1)

    def on_baseline_revised(self, event: BaselineRevised, view: View) -> None:
        """Replace a counted patient's part in the sums by that of the revised baseline."""
        if event.patient in self._counted:
            coded, arm = self._counted[event.patient]
            self.tally(event.patient, coded, arm, -1)
            self.newcomer(event.patient, view)
            Tallying.assigned(self, event.patient, arm)


class TallyingLevels(Tallying[tuple[int, ...]]):
    """Keeps its sums by the levels of `factors`, which a subclass sets in `start`."""

    factors: Factors

    def code(self, baseline: tuple[float, ...]) -> tuple[int, ...]:
        """The patient's level on each factor, counted from 0."""
        return self.factors.levels(baseline)
