"""What became of the patients, from their arrival on."""

from trialconduct.core.rows import Row
from trialconduct.core.units import TICKS_PER_DAY
from trialconduct.measures.definition import Measure, only_if
from trialconduct.plan.finished import (
    FinishedArm,
    PatientFlow,
)
from trialconduct.plan.plan import Plan

MEASURES = (
    Measure("arrived", "count", "Arrived", "patients who came while enrollment was open"),
    Measure("screen_failed", "count", "Failed screening", "arrivals found not eligible"),
    Measure(
        "turned_away",
        "count",
        "Turned away",
        "arrivals who found no arm open, or were still waiting when it closed",
    ),
    Measure("ineligible", "count", "Eligible for no open arm", "arrivals turned away for that"),
    Measure("randomized_total", "count", "Randomized", "to the whole trial", spread=True),
    Measure("randomized_arm", "count", "  of them to this arm", "to this arm"),
    Measure("randomized_control", "count", "  to control", "to control, all of them"),
    Measure("dropped_out", "count", "Dropped out", "patients whose outcome never arrived"),
    Measure("wait_days", "number", "Days waited for an arm", "from arrival to randomization"),
    Measure(
        "enrollment_days",
        "days",
        "Months of enrollment",
        "from day 0 to the last randomization",
        spread=True,
    ),
)


def patient_flow(plan: Plan, flow: PatientFlow, arm: FinishedArm) -> Row:
    """The counts of a CONSORT diagram, and how long enrollment took."""
    has_patients = flow.randomized > 0
    failed_so_far = plan.past.not_randomized if plan.past else 0
    row = {
        "arrived": flow.arrived + failed_so_far,
        "screen_failed": flow.screen_failed + failed_so_far,
        "turned_away": flow.turned_away,
        "randomized_total": flow.randomized,
        "randomized_arm": arm.randomized,
        "dropped_out": flow.dropped_out,
        "wait_days": flow.waited / only_if(has_patients, flow.randomized) / TICKS_PER_DAY,
        "enrollment_days": only_if(has_patients, flow.last_randomized / TICKS_PER_DAY),
    }
    if not plan.design.is_single_arm:
        row["randomized_control"] = flow.controls
    if plan.design.is_platform:
        row["ineligible"] = flow.ineligible
    return row
