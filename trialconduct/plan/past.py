"""What has happened already, in a trial that is under way. Every replicate begins with it."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from trialconduct.core.estimate import Estimate
from trialconduct.core.units import Ticks
from trialconduct.patients.learned import of_patients
from trialconduct.patients.population import Patients
from trialconduct.stats.arrays import Flags, Floats, Ints

NOT_IN = -1


class Reports(NamedTuple):
    """By patient: what the log tells of when their outcome, or their dropout, is in."""

    waits: Ticks
    """From randomization; `NOT_IN` if it is still to come."""
    is_lost: Flags


@dataclass(frozen=True, eq=False)
class Past:
    """The patients so far, who have the first numbers, in the order of their randomization."""

    as_of: datetime.date
    cut: int
    """The first tick of the future."""
    randomized: Ticks
    not_randomized: int
    covariates: Mapping[int, Floats]
    """By position, those that the log has. The others are drawn."""
    reports: Reports | None = None
    """None if the log has no outcomes. They are then simulated, like those of later patients."""
    arm_chances: Floats | None = None
    """By patient and arm: 1 for the recorded arm, or blinded the chances given their outcome."""
    is_unblinded: bool = False
    estimate: Estimate | None = None
    """The effect so far, in a trial of two arms that is unblinded."""

    @property
    def outcomes(self) -> int | None:
        """How many outcomes, or events, are in; None if the log has none."""
        reports = self.reports
        return (
            None if reports is None else int(((reports.waits != NOT_IN) & ~reports.is_lost).sum())
        )

    def with_covariates(self, patients: Patients, numbers: Ints) -> Patients:
        """These patients as drawn, but with the log's values for those who are in it."""
        baselines = patients.baselines.copy()
        for position, values in self.covariates.items():
            known = of_patients(values, numbers, np.nan)
            baselines[:, position] = np.where(np.isnan(known), baselines[:, position], known)
        return patients._replace(baselines=baselines)

    def losses(self, numbers: Ints, drawn: Any) -> Any:
        """Whether each patient drops out of a measured outcome: as the log says, or as drawn."""
        if self.reports is None:
            return drawn
        is_settled = of_patients(self.reports.waits, numbers, NOT_IN) != NOT_IN
        return np.where(is_settled, of_patients(self.reports.is_lost, numbers, False), drawn)

    def waits(self, numbers: Floats, drawn: Any) -> Ticks:
        """The ticks to each patient's report. One that the log lacks comes after the cut."""
        assert self.reports is not None
        known = of_patients(self.reports.waits, numbers, NOT_IN)
        soonest = of_patients(self.cut - self.randomized, numbers, 0)
        waits: Ticks = np.where(known == NOT_IN, np.maximum(drawn, soonest), known)
        return waits
