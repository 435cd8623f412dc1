"""Allocation: one patient gets an arm, by the randomizer's chances and their own random number."""

from collections.abc import Callable

from trialconduct.core.events import Bus, Randomization
from trialconduct.core.ledger import Ledger
from trialconduct.core.methods import Randomizer, checked_assignment, is_plugin
from trialconduct.engine import reasons
from trialconduct.engine.turning_away import turn_away
from trialconduct.plan.cohort import Cohort
from trialconduct.stats.quantiles import pick, pick_of_two

# Is told a patient who has just been randomized, their arm, and the arms that they could have got.
Follow = Callable[[int, int, tuple[int, ...]], None]


class Allocation:
    """Randomizes patients among the open arms, and hands each one on to be followed."""

    def __init__(
        self, ledger: Ledger, bus: Bus, cohort: Cohort, randomizer: Randomizer, follow: Follow
    ) -> None:
        self._ledger, self._bus, self._cohort = ledger, bus, cohort
        self.randomizer, self._follow = randomizer, follow
        self._checks_answers = is_plugin(type(randomizer))

    def refusal(self, patient: int) -> str | None:
        """Why this patient need not wait for a batch, if no arm would take them."""
        return self._closed_to(patient)

    def randomize(self, patient: int) -> None:
        """Give the patient an arm, or turn them away if the trial is not open to them."""
        if reason := self._closed_to(patient):
            turn_away(self._ledger, self._bus, patient, reason)
        else:
            self._randomize_among(patient, self._ledger.open_arms)

    def _closed_to(self, patient: int) -> str | None:
        ledger, admits = self._ledger, self._ledger.terms.admits
        if not ledger.open_arms:
            return reasons.NO_ARM_OPEN
        return reasons.OUTSIDE_SUBGROUP if admits and not admits(ledger.baseline[patient]) else None

    def _randomize_among(self, patient: int, arms: tuple[int, ...]) -> None:
        ledger = self._ledger
        arm, is_forced = self._choose(patient, arms)
        if arm not in arms:  # a finished trial is replayed under other rules
            turn_away(ledger, self._bus, patient, reasons.RECORDED_ARM_CLOSED)
            return
        ledger.arm[patient], ledger.randomized[patient] = arm, ledger.now
        ledger.arm_sizes[arm] += 1
        ledger.forced += is_forced
        self._follow(patient, arm, arms)
        self.randomizer.assigned(patient, arm)
        self._bus.announce(Randomization, patient, arm)

    def _choose(self, patient: int, arms: tuple[int, ...]) -> tuple[int, bool]:
        """The patient's arm, and whether no other had a chance."""
        answer = self.randomizer.assign(patient, arms, self._bus.view)
        if (recorded := self._cohort.arm_so_far(patient)) is not None:
            return recorded, False  # the randomizer was asked only so that it keeps up
        if self._checks_answers:
            answer = checked_assignment(answer, arms, self.randomizer.name)
        if isinstance(answer, int):
            return answer, True
        number = self._cohort.allocation[patient]
        if len(arms) == 2:
            first, second = answer
            is_forced = not (first and second)
            return arms[pick_of_two(first, second, number)], is_forced
        return arms[pick(answer, number)], answer.count(0) == len(arms) - 1
