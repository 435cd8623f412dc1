"""An analysis in two stages, for a trial that was changed on its own results."""

import math
from collections.abc import Callable, Collection

from trialconduct.core.estimate import Estimate, FullEstimate, information_in
from trialconduct.core.ledger import Analysis, Comparison, Ledger
from trialconduct.stats.combination import inverse_normal, on_normal_scale, z_of_increment


def normal_z(estimate: Estimate) -> float:
    """The test statistic, as the z that has the same p-value."""
    return on_normal_scale(estimate.z, estimate.df if estimate.score is None else math.inf)


class InTwoStages:
    """The base of analyses whose z joins two stages with weights that no result has touched.

    The estimate and its interval stay those of all the data together.
    """

    def __init__(self, whole: Analysis, first_share: Callable[[int], float]) -> None:
        self._whole = whole
        self.first_share = first_share
        """Gives the first stage's planned share of the information, with so many outcomes in."""

    def estimate(self, outcomes: int, tick: int) -> Estimate:
        """The whole comparison's estimate, with the combination test as its score test."""
        whole = self._whole.estimate(outcomes, tick)
        combined = inverse_normal(*self.z_by_stage(outcomes, tick), self.first_share(outcomes))
        details = getattr(whole, "__dict__", {})
        return FullEstimate.of(whole._replace(score=combined, df=math.inf), **details)

    def z_by_stage(self, outcomes: int, tick: int) -> tuple[float, float]:
        """Each stage's own z. It is 0 for a stage that has nothing to say."""
        raise NotImplementedError


class SplitByPatient(InTwoStages):
    """The first stage is certain patients, whenever their outcomes come (Jenkins et al. 2011)."""

    def __init__(
        self,
        ledger: Ledger,
        comparison: Comparison,
        first: Collection[int],
        first_share: Callable[[int], float],
    ) -> None:
        super().__init__(comparison.analysis, first_share)
        self._ledger, self._comparison = ledger, comparison
        self._first = frozenset(first)

    def z_by_stage(
        self, outcomes: int, tick: int, among: Callable[[int], bool] | None = None
    ) -> tuple[float, float]:
        """Each stage's own z, of all its patients or of those `among` a subgroup."""

        def z(stage: int) -> float:
            part = self.stage(stage, outcomes, among)
            analysis = self._comparison.new_analysis(self._ledger, part)
            return normal_z(analysis.estimate(len(part.observed), tick))

        return z(0), z(1)

    def stage(
        self, stage: int, outcomes: int, among: Callable[[int], bool] | None = None
    ) -> Comparison:
        """The comparison in its first stage (0) or its second (1), on its first `outcomes`."""
        everyone = {*self._comparison.patients, *self._comparison.borrowed}
        members = everyone - self._first if stage else everyone & self._first
        if among:
            members = set(filter(among, members))
        return self._comparison.part(members.__contains__, outcomes)


class SplitInTime(InTwoStages):
    """The first stage is all follow-up until a look, and the second what is learned after it.

    This is for events, to which one patient may add in both stages (Wassmer 2006).
    """

    def __init__(
        self, comparison: Comparison, tick: int, first_share: Callable[[int], float]
    ) -> None:
        super().__init__(comparison.analysis, first_share)
        self._at_look = self._z_and_information(len(comparison.observed), tick)

    def z_by_stage(self, outcomes: int, tick: int) -> tuple[float, float]:
        """The z at the look, and that of the increment since."""
        now = self._z_and_information(outcomes, tick)
        return self._at_look[0], z_of_increment(*self._at_look, *now)

    def _z_and_information(self, outcomes: int, tick: int) -> tuple[float, float]:
        estimate = self._whole.estimate(outcomes, tick)
        stated = information_in(estimate)
        return normal_z(estimate), outcomes if stated is None else stated
