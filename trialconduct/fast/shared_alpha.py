"""The watch over a hypothesis that has a fixed share of alpha."""

from collections.abc import Sequence

from trialconduct.fast.consulting import SequentialWatch
from trialconduct.monitors.shared_alpha import SharedAlpha
from trialconduct.plan.multiplicity import Hypothesis


class SharedAlphaWatch(SequentialWatch):
    """Keeps each trial's monitor in `testers`, for the family to try other shares in the end."""

    def new_monitors(self) -> Sequence[SharedAlpha]:
        """Each with the hypothesis's share."""
        (monitor,), family, arm = self.plan.monitors, self.plan.multiplicity, self.paths.arm
        assert family is not None
        share = family.graph.shares[family.hypotheses.index(Hypothesis("", arm))]
        given = monitor.settings, self.plan.design, monitor.expectations[arm]
        self.testers = [SharedAlpha(*given) for _ in range(self.paths.rows)]
        for each in self.testers:
            each.use(share)
        return self.testers
