"""What an engine hands over of a trial whose follow-up was assessed with cure models."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trialconduct.core.ledger import Ledger
from trialconduct.core.methods import Monitor
from trialconduct.monitors.follow_up import FollowUpMonitor
from trialconduct.plan.cohort import Cohort
from trialconduct.stats.arrays import Flags, Floats


class Assessed(NamedTuple):
    """One trial's comparison: its `follow_up` monitors, and the truth about its patients."""

    monitors: Sequence[FollowUpMonitor]
    effect: float
    """The arm's, on the scale of the analysis, unless it varies."""
    treated: Flags
    baselines: Floats
    predictors: Floats
    """What each patient's covariates, site and time of entry add to their log hazard."""


def assessed_in(
    ledger: Ledger, cohort: Cohort, arm: int, monitors: Sequence[Monitor]
) -> list[Assessed]:
    """That of the one trial with this ledger, or nothing if it has no `follow_up` monitor."""
    if not (assessors := [each for each in monitors if isinstance(each, FollowUpMonitor)]):
        return []
    patients = ledger.comparisons[arm].patients
    treated = np.array([ledger.arm[each] == arm for each in patients], bool)
    baselines = np.array([cohort.baselines[each] for each in patients])
    predictors = np.array([cohort.predictor[each] for each in patients])
    return [Assessed(assessors, cohort.effects[arm], treated, baselines, predictors)]
