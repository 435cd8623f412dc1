"""Allocation where arms come and go, or are not open to everyone."""

from trialconduct.core.design import CONTROL
from trialconduct.core.events import Bus
from trialconduct.core.ledger import Ledger
from trialconduct.core.methods import Randomizer
from trialconduct.engine import reasons
from trialconduct.engine.allocation import Allocation, Follow
from trialconduct.engine.arms import Arms
from trialconduct.engine.shared_controls import SharedControls
from trialconduct.engine.turning_away import turn_away
from trialconduct.plan.cohort import Cohort


class PlatformAllocation(Allocation):
    """Offers each patient the arms that are open at their turn, and that they are eligible for."""

    def __init__(
        self,
        ledger: Ledger,
        bus: Bus,
        cohort: Cohort,
        randomizer: Randomizer,
        follow: Follow,
        controls: SharedControls,
        arms: Arms,
    ) -> None:
        super().__init__(ledger, bus, cohort, randomizer, follow)
        self._controls, self._arms = controls, arms

    def refusal(self, patient: int) -> str | None:
        """With several experimental arms, eligibility is judged only at the patient's turn."""
        if reason := super().refusal(patient):
            return reason
        has_one_arm = len(self._ledger.comparisons) == 1
        return (
            reasons.INELIGIBLE if has_one_arm and not self._cohort.is_eligible(patient, 1) else None
        )

    def _randomize_among(self, patient: int, arms: tuple[int, ...]) -> None:
        ledger = self._ledger
        offered = self._cohort.eligible_among(patient, arms)
        if offered in ((), (CONTROL,)):
            turn_away(ledger, self._bus, patient, reasons.INELIGIBLE)
            return
        super()._randomize_among(patient, offered)
        if (arm := ledger.arm.get(patient)) is not None:
            ledger.choices[patient], ledger.period[patient] = offered, ledger.current_period
            self._controls.share(patient, arm, offered)
            self._arms.count(arm)
