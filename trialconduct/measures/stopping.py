"""How a trial was monitored and stopped. The monitors themselves say what they stopped for."""

from trialconduct.core.rows import Row
from trialconduct.measures.definition import Measure
from trialconduct.plan.finished import (
    FinishedArm,
)
from trialconduct.plan.plan import Plan

MEASURES = (
    Measure(
        "stopped_early",
        "share",
        "Stopped early",
        "a decision to stop took effect before the last planned outcome",
    ),
    Measure(
        "enrollment_cut",
        "share",
        "  with enrollment cut short",
        "the stop took effect before enrollment was complete",
    ),
    Measure(
        "stopped_for_efficacy",
        "share",
        "Interim stop for efficacy",
        "a group sequential boundary was passed at an interim look, and not on the side that "
        "the protocol takes as harm",
    ),
    Measure(
        "stopped_for_futility",
        "share",
        "Interim stop for futility",
        "a group sequential futility bound was passed",
    ),
    Measure("paused", "share", "Paused", "a monitor paused enrollment at least once"),
    Measure("resumed", "share", "  and resumed", "a pause ended with no stop"),
    Measure("looks", "count", "Looks held", "interim looks, affirmations included"),
    Measure(
        "outcomes_at_stop",
        "count",
        "Outcomes at the stop",
        "outcomes (events) seen at the look that stopped the trial, else at the end",
        spread=True,
    ),
    Measure("overrun", "count", "Outcomes after it (overrun)", "outcomes that came in later"),
)


def stopping(plan: Plan, arm: FinishedArm) -> Row:
    """The outcomes at the stop and, if the plan has monitors, what the committee did."""
    row = {"outcomes_at_stop": arm.at_stop.outcomes}
    if not plan.monitors:
        return row
    monitoring = arm.monitoring
    row |= {
        "stopped_early": monitoring.stopped_early,
        "enrollment_cut": monitoring.enrollment_cut,
        "overrun": arm.final.outcomes - arm.at_stop.outcomes,
        "looks": monitoring.looks,
    }
    if any(monitor.pause_ticks is not None for monitor in plan.monitors):
        row |= {"paused": monitoring.paused, "resumed": monitoring.resumed}
    if len(plan.monitors) > 1:
        for number in range(1, len(plan.monitors) + 1):
            row[f"stopped_by_monitor_{number}"] = monitoring.stopped_by == number
    return row
