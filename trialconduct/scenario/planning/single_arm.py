"""A trial of one arm: what it needs, how it is analyzed, and what that analysis aims at."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from trialconduct.analyses.choice import Factory
from trialconduct.analyses.fixed_value import FixedSurvival
from trialconduct.analyses.single_arm import OneMean, OneRisk
from trialconduct.analyses.single_arm_survival import LandmarkSurvival, OneSampleLogRank
from trialconduct.core.design import Design
from trialconduct.core.errors import Problem
from trialconduct.core.looks import IntervalWidth
from trialconduct.patients.binary import BinaryModel
from trialconduct.patients.continuous import ContinuousModel
from trialconduct.patients.outcome import OutcomeModel
from trialconduct.patients.survival import SurvivalModel, SurvivalOutcome
from trialconduct.scenario.settings.model import ScenarioSettings
from trialconduct.stats.arrays import Floats
from trialconduct.stats.proportions import LINKS, log_hazard

_AGAINST = ("analysis", "against")


def single_arm_problems(settings: ScenarioSettings, design: Design) -> Iterator[Problem]:
    """What a trial of one arm lacks, or has and cannot use."""
    against, outcome = settings.analysis.against, settings.outcome
    if against is None:
        mend = "list the control first; or, for a single-arm trial, set `analysis.against`"
        yield Problem(("arms",), "there is only one", mend, ("analysis.against",))
    elif "randomizer" in settings.model_fields_set:
        yield Problem(
            ("randomizer",), "one arm leaves nothing to randomize", "remove it", ("arms",)
        )
    elif any(arm.weight != 1 for arm in settings.arms.values()):
        yield Problem(("arms", design.arms[1], "weight"), "there is only one arm", "remove it")
    for key, monitor in settings.monitors():
        if getattr(monitor, "by_arm", False):
            yield Problem((*key, "by_arm"), "there is only one arm", "remove it", ("arms",))
    if isinstance(against, FixedSurvival) and against.at:
        yield from _landmark_problems(settings, against.at)
    is_median = isinstance(against, FixedSurvival) and against.median
    if is_median and isinstance(outcome, SurvivalOutcome) and (why := _has_no_one_curve(outcome)):
        assert isinstance(against, FixedSurvival)
        what = f"the log-rank test needs one curve with proportional hazards, and {why}"
        mend = f"write {{survival: 50%, at: {against.median}}}, which assumes no curve"
        yield Problem(_AGAINST, what, mend, ("outcome",))


def _landmark_problems(settings: ScenarioSettings, landmark: float) -> Iterator[Problem]:
    if settings.max_duration and landmark > settings.max_duration:
        what = "the trial ends before anyone has been followed that long"
        mend = "give an earlier time, or raise `max_duration`"
        yield Problem((*_AGAINST, "at"), what, mend, ("max_duration",))
    for key, monitor in settings.monitors():
        first = getattr(monitor.looks, "first", None)
        if isinstance(first, IntervalWidth) and not first.observed:
            what = "no number of events gives a landmark's interval a known width"
            yield Problem((*key, "looks", "first"), what, "add `observed: true`")


def _has_no_one_curve(outcome: SurvivalOutcome) -> str | None:
    for key in ("column", "coefficients", "effect_starts"):
        if getattr(outcome, key):
            return f"`outcome.{key}` rules that out"
    if outcome.cure_fraction and outcome.hazard_of == "uncured":
        return "`hazard_of: uncured` rules that out"
    return None if outcome.has_a_scale else "the outcome has no `median`"


def fixed_median_problems(against: object, model: OutcomeModel) -> Iterator[Problem]:
    """A median at a time by which no event can come."""
    if not (isinstance(against, FixedSurvival) and isinstance(model, SurvivalModel)):
        return
    if against.median and not model.lifetime.hazard_by(against.median):
        yield Problem(_AGAINST, "the outcome's hazard is 0 until then", "give a later time")


def single_arm_analysis(
    against: float | FixedSurvival, design: Design, model: OutcomeModel
) -> Factory:
    """What makes the arm's analysis against the fixed value."""
    level = design.level
    if isinstance(against, FixedSurvival):
        assert isinstance(model, SurvivalModel)
        at, survival = against.point
        if against.median:
            return partial(OneSampleLogRank, level=level, median=at, shape=model.lifetime)
        return partial(LandmarkSurvival, level=level, at=at, survival=survival)
    if design.outcome == "binary":
        return partial(OneRisk, level=level, against=against, scale=design.scale)
    return partial(OneMean, level=level, against=against)


class AgainstFixed:
    """What a single arm's analysis aims at: how far the truth is from the fixed value."""

    def __init__(
        self,
        model: OutcomeModel,
        predictors: Floats,
        against: float | FixedSurvival,
        scale: str,
    ) -> None:
        self._model, self._against, self._link = model, against, LINKS.get(scale, float)
        self._predictors = predictors if np.ptp(predictors) else predictors[:1]
        self._last = (math.nan, math.nan)

    def __call__(self, effect: float) -> float:
        """The distance with this effect, on the scale of the analysis."""
        if effect != self._last[0]:
            self._last = effect, round(self._distance(effect), 12)
        return self._last[1]

    def _distance(self, effect: float) -> float:
        model, against = self._model, self._against
        if isinstance(against, FixedSurvival):
            assert isinstance(model, SurvivalModel)
            at, fixed = against.point
            true = model.surviving(at, self._predictors, np.array([effect]))
            return log_hazard(min(max(1 - true, 1e-15), 1 - 1e-15)) - log_hazard(1 - fixed)
        assert isinstance(model, ContinuousModel | BinaryModel)
        mean = model.mean(self._predictors, effect)
        return self._link(mean) - self._link(against)
