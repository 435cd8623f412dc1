"""Planning a test of restricted mean survival time."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from trialconduct.analyses.borrowing import Borrowing
from trialconduct.analyses.choice import Factory, with_borrowing
from trialconduct.analyses.curves import RmstTest
from trialconduct.analyses.tests import Rmst
from trialconduct.core.design import Design
from trialconduct.core.errors import Problem
from trialconduct.core.units import rough_duration
from trialconduct.patients.outcome import OutcomeModel
from trialconduct.patients.survival import Steps, SurvivalModel, SurvivalOutcome
from trialconduct.plan.plan import Plan
from trialconduct.scenario.planning.outlook import outlook
from trialconduct.scenario.settings.model import ScenarioSettings
from trialconduct.stats.arrays import Floats

_STEPS = 400


def rmst_problems(settings: ScenarioSettings, design: Design) -> Iterator[Problem]:
    """Refuse a margin that no planned curve turns into days, as when a log gives the hazard."""
    outcome = settings.outcome
    has_no_curve = isinstance(outcome, SurvivalOutcome) and not outcome.has_a_scale
    if design.test == "rmst" and design.null and has_no_curve:
        what = "a margin becomes days of restricted mean on the control curve that was planned"
        yield Problem(("analysis", "margin"), what, "add `outcome.median`, or use another test")


def rmst_analysis(
    test: Rmst, design: Design, model: OutcomeModel, predictors: Floats, controls: str
) -> Factory:
    """What makes each comparison's analysis, with the margin as a gain in days."""
    gain = _gain_at_margin(test, design, model, predictors)
    analysis = partial(RmstTest, level=design.level, at=float(test.at), null_gain=gain)
    return with_borrowing(analysis, analysis, design, controls)


def _gain_at_margin(test: Rmst, design: Design, model: OutcomeModel, predictors: Floats) -> float:
    """The days of restricted mean that the margin's ratio is worth, on the control's curve.

    The ratio holds from day 0: it is the protocol's, and `effect_starts` is part of the truth.
    """
    if not design.null:
        return 0.0
    assert isinstance(model, SurvivalModel)
    days = (np.arange(_STEPS) + 0.5) * test.at / _STEPS
    at_margin, on_control = (
        sum(model.surviving(day, predictors, Steps((0.0,), (effect,))) for day in days.tolist())
        for effect in (design.null, 0.0)
    )
    return (at_margin - on_control) * test.at / _STEPS


def gain_under_null(plan: Plan) -> float:
    """The days of restricted mean that the plan's test takes as its null; 0 under any other."""
    analysis = plan.analysis
    if isinstance(analysis, partial) and analysis.func is Borrowing:
        analysis = analysis.args[0]
    return analysis.keywords.get("null_gain", 0.0) if isinstance(analysis, partial) else 0.0


def rmst_notes(settings: ScenarioSettings, plan: Plan) -> Iterator[str]:
    """A warning if few patients or none will be followed as far as the horizon."""
    test = settings.analysis.test
    if not isinstance(test, Rmst) or not (expected := outlook(plan)):
        return
    if test.at > 0.9 * expected.end_days:
        yield (
            f"The trial is expected to end after about {rough_duration(expected.end_days)}, so few "
            f"patients or none are followed for the {test.at} of `analysis.test.at`. A trial in "
            "which an arm has none has no test, and counts in `no_estimate`. Shorten `at`, or "
            "follow patients longer."
        )
