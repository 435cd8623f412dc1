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
from trialconduct.stats.quantiles import pick

if TYPE_CHECKING:
    from trialconduct.engine.trial import Trial


class Allocation:
    def __init__(self, trial: Trial) -> None:
        self._trial, plan = trial, trial.plan
        dice = trial.streams.sequence("randomizer")
        self.randomizer = plan.randomizer(plan.randomizer_settings, plan.design, dice)
        trial.bus.subscribe(self.randomizer)
        self._checks_answers = is_plugin(plan.randomizer)
        self._heard = trial.bus.listeners[Randomization]
        self.forced = 0
        """Assignments that were not left to chance."""

    def randomize(self, patient: int) -> None:
        trial = self._trial
        ledger, arms, view = trial.ledger, trial.arms.open, trial.view
        answer = self.randomizer.assign(patient, arms, view)
        if self._checks_answers:
            answer = _checked(answer, arms, self.randomizer.name)
        if isinstance(answer, int):
            arm = answer
            self.forced += 1
        else:
            arm = arms[pick(answer, trial.cohort.allocation[patient])]
            self.forced += answer.count(0) == len(arms) - 1
        ledger.arm[patient] = arm
        ledger.randomized[patient] = ledger.now
        ledger.arm_sizes[arm] += 1
        trial.outcomes.follow(patient, arm, arms[1:] if arm == CONTROL else (arm,))
        self.randomizer.assigned(patient, arm)
        if self._heard:
            trial.bus.publish(Randomization(view.day, patient, arm))


def _checked(answer: Any, arms: tuple[int, ...], name: str) -> int | Sequence[float]:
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
