"""Arms: which ones take patients."""

from __future__ import annotations

from typing import TYPE_CHECKING

from trialconduct.core.events import ArmClosed

if TYPE_CHECKING:
    from trialconduct.engine.trial import Trial

STOPPED = "stopped by the monitor"


class Arms:
    def __init__(self, trial: Trial) -> None:
        self._trial = trial
        self.open = tuple(range(len(trial.plan.design.arms)))
        """The control, then the experimental arms that take patients."""
        self.closed: dict[int, str] = {}
        """Why each closed arm closed."""

    def close(self, arm: int, reason: str) -> None:
        trial = self._trial
        if arm in self.closed:
            return
        self.closed[arm] = reason
        self.open = tuple(each for each in self.open if each != arm)
        trial.bus.publish(ArmClosed(trial.view.day, arm, reason))
        trial.looks[arm].finish_if_complete()
        if len(self.closed) == len(trial.looks):
            trial.enrollment.close(reason)

    def close_all(self, reason: str) -> None:
        for arm in self._trial.looks:
            self.close(arm, reason)
