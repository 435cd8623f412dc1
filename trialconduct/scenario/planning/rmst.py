"""Planning a test of restricted mean survival time."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from trialconduct.analyses.choice import Factory, with_borrowing
from trialconduct.analyses.curves import RmstTest
from trialconduct.analyses.tests import Rmst
from trialconduct.core.design import Design
from trialconduct.core.units import rough_duration
from trialconduct.patients.outcome import OutcomeModel
from trialconduct.patients.survival import SurvivalModel
from trialconduct.plan.plan import Plan
from trialconduct.scenario.planning.outlook import outlook
from trialconduct.scenario.settings.model import ScenarioSettings
from trialconduct.stats.arrays import Floats

_STEPS = 400


def rmst_analysis(
    test: Rmst, design: Design, model: OutcomeModel, predictors: Floats, controls: str
) -> Factory:
    """What makes each comparison's analysis, with the margin as a gain in days."""
    gain = _gain_at_margin(test, design, model, predictors)
    analysis = partial(RmstTest, level=design.level, at=float(test.at), null_gain=gain)
    return with_borrowing(analysis, analysis, design, controls)


def _gain_at_margin(test: Rmst, design: Design, model: OutcomeModel, predictors: Floats) -> float:
    """The days of restricted mean that the margin's ratio is worth, on the control's curve."""
    if not design.null:
        return 0.0
    assert isinstance(model, SurvivalModel)
    days = (np.arange(_STEPS) + 0.5) * test.at / _STEPS
    at_margin, on_control = (
        sum(model.surviving(day, predictors, np.array([effect])) for day in days.tolist())
        for effect in (design.null, 0.0)
    )
    return (at_margin - on_control) * test.at / _STEPS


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
