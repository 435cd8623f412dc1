"""A user's analysis, fed from a block of paths. Only the user's own code runs in Python."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from trialconduct.analyses.own import Analyst, Gathered, Plugged
from trialconduct.core.estimate import Estimate, information_in
from trialconduct.core.units import TICKS_PER_DAY
from trialconduct.fast.analysis import BlockAnalysis, Moments
from trialconduct.fast.arrays import count_by, own
from trialconduct.fast.count_estimators import exposed_by
from trialconduct.fast.estimators import PARTS, Data, of_trial
from trialconduct.fast.paths import ComparisonPaths
from trialconduct.plan.plan import Plan
from trialconduct.stats.arrays import Floats, Ints
from trialconduct.stats.kernels import compiled


def block_analysis(plan: Plan, paths: ComparisonPaths) -> BlockAnalysis:
    """The plan's analysis, built in or the user's own, ready for these paths."""
    is_own = getattr(plan.analysis, "func", None) is Plugged
    return (_OwnAnalysis if is_own else BlockAnalysis)(plan, paths)


class _OwnAnalysis(BlockAnalysis):
    """Its `estimator` is still the usual model's, so no compiled monitor may use it."""

    def __init__(self, plan: Plan, paths: ComparisonPaths) -> None:
        assert isinstance(plan.analysis, partial)
        super().__init__(replace(plan, analysis=plan.analysis.keywords["model"]), paths)
        self._analyst: Analyst = plan.analysis.keywords["analyst"]
        self._baselines = paths.baselines

    def parts(self, moments: Moments) -> Floats:
        """A column of an estimate's parts for each moment."""
        found = [
            (*each[:-1], math.nan if each.score is None else each.score)
            for each in self._estimates(moments)
        ]
        return np.array(found, float).reshape(-1, PARTS).T

    def details(self, moments: Moments) -> dict[str, Floats]:
        """The information, if the analysis states any."""
        if not self._analyst.gives_information:
            return {}
        return {"information": np.array(list(map(information_in, self._estimates(moments))))}

    def _estimates(self, moments: Moments) -> Iterator[Estimate]:
        usual = self.estimates(super().parts(moments), super().details(moments))
        for model, row, *moment in zip(usual, *(each.tolist() for each in moments), strict=True):
            data = of_trial(self.data, row)
            who, values, days = self._outcomes(data, *moment)
            gathered = Gathered(data.treated[who], values, days, own(self._baselines, row)[who])
            yield self._analyst.estimate(gathered, model)

    def _outcomes(
        self, data: Data, outcomes: int, patients: int, tick: int
    ) -> tuple[Ints, Floats, Floats | None]:
        """Those of whom something may be known, their outcomes, and any days of follow-up."""
        kind, observed = self._analyst.design.outcome, data.observed[:outcomes]
        observed = observed[observed < patients]
        if kind == "count":
            who, days, events = compiled(exposed_by)(data, self.model, patients, tick)
            return who, events, days
        if kind != "survival":
            return observed, data.value[observed], None
        return followed_by(data, outcomes, patients, tick)


def followed_by(data: Data, outcomes: int, patients: int, tick: int) -> tuple[Ints, Floats, Floats]:
    """One trial's patients so far, in order, with 1 for an event, and their days of follow-up."""
    who = np.arange(min(patients, count_by(data.randomized, tick)))
    failed = np.bincount(data.observed[:outcomes], minlength=len(who))[who] > 0
    is_over = failed | (data.lost[who] & (data.due[who] <= tick))
    so_far = (tick - data.randomized[who]) / TICKS_PER_DAY
    return who, failed.astype(float), np.where(is_over, data.value[who], so_far)
