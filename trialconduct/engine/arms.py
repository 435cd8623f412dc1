"""Arms: which ones take patients."""

from __future__ import annotations

from typing import TYPE_CHECKING

from trialconduct.core.design import CONTROL
from trialconduct.core.events import ArmClosed, ArmPaused, ArmResumed

if TYPE_CHECKING:
    from trialconduct.engine.trial import Trial

STOPPED, PLANNED_END = "stopped by the monitor", "the planned end is reached"
PAUSED = "enrollment is paused"


class Arms:
    def __init__(self, trial: Trial) -> None:
        self._trial = trial
        design = trial.plan.design
        self._control = () if design.is_single_arm else (CONTROL,)
        self._taking = set(range(1, len(design.arms)))
        self.closed: dict[int, str] = {}
        """Why each closed arm closed."""
        self._list_open()

    def pause(self, arm: int, reason: str) -> None:
        if arm not in self.closed:
            self._taking.discard(arm)
            self._list_open()
            self._trial.bus.publish(ArmPaused(self._trial.view.day, arm, reason))

    def resume(self, arm: int) -> None:
        if arm not in self.closed:
            self._taking.add(arm)
            self._list_open()
            self._trial.bus.publish(ArmResumed(self._trial.view.day, arm))

    def close(self, arm: int, reason: str) -> None:
        trial = self._trial
        if arm in self.closed:
            return
        self.closed[arm] = reason
        self._taking.discard(arm)
        self._list_open()
        trial.bus.publish(ArmClosed(trial.view.day, arm, reason))
        trial.follow_ups[arm].enrollment_ended()
        if len(self.closed) == len(trial.follow_ups):
            trial.enrollment.close(reason)

    def close_all(self, reason: str) -> None:
        for arm in self._trial.follow_ups:
            self.close(arm, reason)

    def _list_open(self) -> None:
        self.open = (*self._control, *sorted(self._taking)) if self._taking else ()
        """The control, then the experimental arms that take patients. Empty if none does."""
