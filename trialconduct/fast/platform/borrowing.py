"""An analysis that adds patients from outside the concurrent comparison, for a block of trials."""

from dataclasses import replace
from functools import partial

import numpy as np

from trialconduct.core.estimate import UNINFORMATIVE
from trialconduct.core.units import NEVER
from trialconduct.fast.analysis import BlockAnalysis, Moments
from trialconduct.fast.estimators import Data
from trialconduct.fast.platform.paths import ArmPaths, Members
from trialconduct.plan.plan import Plan
from trialconduct.stats.arrays import Floats

_NO_ESTIMATE = np.array(UNINFORMATIVE, float)[:, None]


class BorrowingAnalysis(BlockAnalysis):
    """As `analyses/borrowing.py`. No alert may use its `estimator`, the concurrent one."""

    def __init__(self, plan: Plan, paths: ArmPaths) -> None:
        assert isinstance(plan.analysis, partial)
        pooled, concurrent = (replace(plan, analysis=each) for each in plan.analysis.args)
        super().__init__(concurrent, paths)
        self._concurrent_plan, self._paths = concurrent, paths
        self._pool = paths.with_members(Members[plan.controls.upper()])
        self._pooled = BlockAnalysis(pooled, self._pool)

    def parts(self, moments: Moments) -> Floats:
        """Of the pool, or else of the concurrent patients where the pool gives no test."""
        found = self._pooled.parts(_in(self._pool, moments))
        _, se, *_, score = found
        fails = (se == np.inf) & np.isnan(score)
        rows, outcomes, patients, ticks = (each[fails] for each in moments)
        found[:, fails] = super().parts((rows, outcomes, patients, ticks))
        return np.where(moments[1] > 0, found, _NO_ESTIMATE)

    def of_both_arms(self, moments: Moments) -> tuple[Data, Moments]:
        """With the borrowed controls, but no other arm's patients."""
        controls = self._paths.with_members(Members.ALL)
        return BlockAnalysis(self._concurrent_plan, controls).data, _in(controls, moments)


def _in(pool: ArmPaths, moments: Moments) -> Moments:
    """The same moments, with all the outcomes that the pool has by then."""
    rows, _, _, ticks = moments
    outcomes = np.count_nonzero(pool.course.reported[rows] <= ticks[:, None], axis=1)
    return rows, outcomes, np.full(len(rows), NEVER), ticks
