"""Letting the verdict at a stop stand, whatever the outcomes that come in after it."""

import numpy as np

from trialconduct.core.estimate import Estimate
from trialconduct.core.methods import overrun_rule
from trialconduct.core.rows import Row
from trialconduct.plan.finished import FinishedArm, Values
from trialconduct.plan.plan import Plan


def with_stop_standing(plan: Plan, arm: FinishedArm, row: Row) -> tuple[Estimate, Row]:
    """The estimate that the trial's verdict goes by, and the row with that verdict as `reject`."""
    at_stop, final = arm.at_stop.estimate, arm.final.estimate
    stands = _stop_stands(plan, arm)
    if not np.any(stands):
        return final, row
    if np.all(stands):
        return at_stop, row | {"reject": row["reject_at_stop"]}
    parts: Values = np.where(stands, np.array(at_stop), np.array(final))
    reject = np.where(stands, row["reject_at_stop"], row["reject"])
    return Estimate(*parts), row | {"reject": reject}


def _stop_stands(plan: Plan, arm: FinishedArm) -> Values:
    """A monitor's rule holds for its own stops, and for all if its boundaries are the test."""
    stopped_by, stands = arm.monitoring.stopped_by, False
    for number, monitor in enumerate(plan.monitors, 1):
        if overrun_rule(monitor.settings) == "ignore":
            sets_the_end = monitor.schedule.ends_trial or len(plan.monitors) == 1
            is_own = (stopped_by == number) | ((stopped_by == 0) & sets_the_end)
            stands |= is_own | monitor.settings.tests_the_null()
    return stands
