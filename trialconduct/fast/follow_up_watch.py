"""The watch that a `follow_up` monitor keeps over a block."""

import numpy as np

from trialconduct.core.design import CONTROL
from trialconduct.core.events import Look
from trialconduct.core.methods import Stop
from trialconduct.core.units import NEVER, ticks
from trialconduct.fast.arrays import own
from trialconduct.fast.consulting import SequentialWatch
from trialconduct.fast.estimators import of_trial
from trialconduct.fast.own_analysis import followed_by
from trialconduct.fast.paths import Paths
from trialconduct.fast.watch import Ended, Verdicts
from trialconduct.monitors.follow_up import FollowUpMonitor
from trialconduct.plan.assessed import Assessed


class FollowUpWatch(SequentialWatch):
    """Shows each trial's monitor the follow-up so far, in the event engine's order."""

    paths: Paths
    _monitors: list[FollowUpMonitor]

    def new_monitors(self) -> list[FollowUpMonitor]:
        """One for each trial."""
        settings, design = self.plan.monitors[0].settings, self.plan.design
        return [FollowUpMonitor(settings, design, None) for _ in range(self.paths.rows)]

    def _judge(self, row: int, look: Look) -> Stop | None:
        data, monitor = of_trial(self.analysis.data, row), self._monitors[row]
        who, failed, days = followed_by(data, look.outcomes, NEVER, ticks(look.day))
        return monitor.judge(look, np.where(data.treated[who], look.arm, CONTROL), days, failed)

    def conclude(self, verdicts: Verdicts, ended: Ended) -> Verdicts:
        """Add each trial's last fits, with the truth that they are to be measured against."""
        assessed = [self._assessed(row, ended) for row in range(self.paths.rows)]
        return super().conclude(verdicts, ended)._replace(assessed=assessed)

    def _assessed(self, row: int, ended: Ended) -> Assessed:
        paths, monitor = self.paths, self._monitors[row]
        # A trial that needs more patients is played again, and measured then.
        monitors = [monitor] if ended.endings.has_enough_patients[row] else []
        by_patient = paths.treated, paths.baselines, paths.predictors
        columns = (own(each, row)[: ended.counts.randomized[row]] for each in by_patient)
        return Assessed(monitors, own(paths.effect, row), *columns)
