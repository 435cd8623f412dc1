"""Shared controls: whom an arm's analysis borrows, beyond its own concurrent controls."""

from trialconduct.core.design import CONTROL
from trialconduct.core.ledger import Ledger
from trialconduct.plan.cohort import Cohort


class SharedControls:
    """Keeps each comparison's `borrowed` patients, as `analysis.controls` asks."""

    def __init__(self, ledger: Ledger, cohort: Cohort, controls: str) -> None:
        self._ledger, self._cohort = ledger, cohort
        self._borrows = controls != "concurrent"
        # To tell the periods apart, a model draws on the other arms' patients too.
        self._borrows_arms = controls == "period_adjusted"

    def lend_earlier(self, arm: int) -> None:
        """Lend an arm that is opening the earlier patients who would have been eligible for it."""
        if self._borrows:
            self._ledger.comparisons[arm].borrowed += [
                patient
                for patient, own_arm in self._ledger.arm.items()
                if (own_arm == CONTROL or self._borrows_arms)
                and self._cohort.is_eligible(patient, arm)
            ]

    def share(self, patient: int, arm: int, offered: tuple[int, ...]) -> None:
        """Lend a patient of one experimental arm to the others that they could have got."""
        if self._borrows_arms and arm != CONTROL:
            for other in offered:
                if other not in (CONTROL, arm):
                    self._ledger.comparisons[other].borrowed.append(patient)
