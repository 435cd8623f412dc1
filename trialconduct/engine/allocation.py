"""Giving one patient an arm, by the randomizer's chances and the patient's own random number."""

from __future__ import annotations

import math
from collections.abc import Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from trialconduct.core.design import CONTROL
from trialconduct.core.errors import MethodError
from trialconduct.core.events import Randomization
from trialconduct.core.methods import is_plugin
from trialconduct.stats.quantiles import pick, pick_of_two

if TYPE_CHECKING:
    from trialconduct.engine.trial import Trial


NO_ARM_OPEN, INELIGIBLE = "no arm is open", "eligible for no open arm"


class Allocation:
    def __init__(self, trial: Trial) -> None:
        self._trial, plan = trial, trial.plan
        dice = trial.streams.sequence("randomizer")
        self.randomizer = plan.randomizer(plan.randomizer_settings, plan.design, dice)
        trial.bus.subscribe(self.randomizer)
        self._checks_answers = is_plugin(plan.randomizer)
        self._heard = trial.bus.listeners[Randomization]
        self._numbers = trial.cohort.allocation
        self.forced = 0
        """Assignments that were not left to chance."""

    def borrow_earlier(self, arm: int) -> None:
        """An arm has opened."""

    def randomize(self, patient: int, arms: tuple[int, ...]) -> int | None:
        """`arms` are the open ones. Gives the patient's arm, unless they are turned away."""
        trial = self._trial
        ledger, view = trial.ledger, trial.view
        if not arms:
            trial.enrollment.turn_away([patient], NO_ARM_OPEN)
            return None
        answer = self.randomizer.assign(patient, arms, view)
        if self._checks_answers:
            answer = checked(answer, arms, self.randomizer.name)
        if isinstance(answer, int):
            if answer not in arms:  # a finished trial is replayed under other rules
                trial.enrollment.turn_away([patient], "the recorded arm is not open to them")
                return None
            arm = answer
            self.forced += 1
        elif len(arms) == 2:
            first, second = answer
            arm = arms[1] if pick_of_two(first, second, self._numbers[patient]) else arms[0]
            if not (first and second):
                self.forced += 1
        else:
            arm = arms[pick(answer, self._numbers[patient])]
            self.forced += answer.count(0) == len(arms) - 1
        ledger.arm[patient] = arm
        ledger.randomized[patient] = ledger.now
        ledger.arm_sizes[arm] += 1
        trial.outcomes.follow(patient, arm, arms[1:] if arm == CONTROL else (arm,))
        self.randomizer.assigned(patient, arm)
        if self._heard:
            trial.bus.publish(Randomization(view.day, patient, arm))
        return arm


class PlatformAllocation(Allocation):
    """Offers each patient the arms that are open at their turn, and that they are eligible for."""

    def __init__(self, trial: Trial) -> None:
        super().__init__(trial)
        self._is_eligible = trial.cohort.is_eligible
        self._restricted = {arm for arm, plan in trial.plan.arms.items() if plan.eligible != 1}
        self._borrows_arms = trial.plan.controls == "period_adjusted"

    def randomize(self, patient: int, arms: tuple[int, ...]) -> int | None:
        trial, ledger, restricted = self._trial, self._trial.ledger, self._restricted
        if arms and restricted:
            arms = tuple([a for a in arms if a not in restricted or self._is_eligible(patient, a)])
            if not any(arms):
                ledger.ineligible.append(patient)
                trial.enrollment.turn_away([patient], INELIGIBLE)
                return None
        if (arm := super().randomize(patient, arms)) is None:
            return None
        ledger.choices[patient] = arms
        ledger.period[patient] = len(trial.arms.opened_at) * 2 - len(trial.arms.running) - 1
        if self._borrows_arms and arm != CONTROL:
            for other in arms[1:]:
                if other != arm:
                    ledger.comparisons[other].borrowed.append(patient)
        trial.arms.count(arm)
        return arm

    def borrow_earlier(self, arm: int) -> None:
        ledger = self._trial.ledger
        if self._trial.plan.controls != "concurrent":
            ledger.comparisons[arm].borrowed += [
                patient
                for patient, on in ledger.arm.items()
                if (on == CONTROL or self._borrows_arms) and self._is_eligible(patient, arm)
            ]


def checked(answer: Any, arms: tuple[int, ...], name: str) -> int | Sequence[float]:
    if isinstance(answer, int | np.integer | np.bool_):
        if answer in arms:
            return int(answer)
    elif isinstance(answer, list | tuple | np.ndarray) and len(answer) == len(arms):
        usable = all(isinstance(c, Real) and 0 <= float(c) < math.inf for c in answer)
        if usable and any(answer):
            return [float(chance) for chance in answer]
    raise MethodError(
        f"the randomizer '{name}' returned {answer!r}; it must return one of the open arms "
        f"{arms}, or a chance for each of them, none negative and not all 0"
    )
