"""Letting the verdict at a stop stand, whatever the outcomes that come in after it."""

import numpy as np

from trialconduct.core.estimate import Estimate
from trialconduct.core.rows import Row
from trialconduct.plan.finished import FinishedArm, Values
from trialconduct.plan.plan import Plan
from trialconduct.plan.success import stop_stands


def with_stop_standing(plan: Plan, arm: FinishedArm, row: Row) -> tuple[Estimate, Row]:
    """The estimate that the trial's verdict goes by, and the row with that verdict as `reject`."""
    at_stop, final = arm.at_stop.estimate, arm.final.estimate
    stands = stop_stands(plan, arm.monitoring.stopped_by)
    if not np.any(stands):
        return final, row
    if np.all(stands):
        return at_stop, row | {"reject": row["reject_at_stop"]}
    parts: Values = np.where(stands, np.array(at_stop), np.array(final))
    reject = np.where(stands, row["reject_at_stop"], row["reject"])
    return Estimate(*parts), row | {"reject": reject}
