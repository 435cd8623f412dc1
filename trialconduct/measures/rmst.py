"""What a test of restricted mean survival time finds."""

import numpy as np

from trialconduct.core.estimate import FullEstimate
from trialconduct.core.rows import Row
from trialconduct.measures.definition import Measure, only_if
from trialconduct.plan.finished import FinishedArm
from trialconduct.plan.plan import Plan

MEASURES = (
    Measure(
        "rmst_gain",
        "number",
        "Restricted mean gained, days",
        "under an RMST test, the arm's restricted mean survival time less the control's",
        spread=True,
    ),
    Measure("rmst_gain_se", "number", "  its standard error", "at the final analysis, in days"),
)


def rmst(plan: Plan, arm: FinishedArm) -> Row:
    """The final difference in restricted means, if that is the trial's test."""
    final = arm.final_test
    if plan.design.test != "rmst" or not isinstance(final, FullEstimate):
        return {}
    information = np.asarray(final.information)
    return {"rmst_gain": final.rmst_gain, "rmst_gain_se": only_if(information, information) ** -0.5}
