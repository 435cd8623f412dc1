"""Counting what became of a block's patients, over the whole trial and by site."""

from typing import NamedTuple

import numpy as np

from trialconduct.core.units import NEVER, Ticks
from trialconduct.fast.arrays import count_by, own, taken
from trialconduct.plan.finished import PatientFlow, SiteRecord
from trialconduct.plan.plan import Plan
from trialconduct.stats.arrays import Flags, Floats, Ints
from trialconduct.stats.kernels import compiled, kernel


class Randomized(NamedTuple):
    """A block's randomized patients: three counts by replicate, then columns in their order.

    Only a replicate's first `patients` entries in a column are in its trial.
    """

    patients: Ints
    controls: Ints
    dropped_out: Ints
    ticks: Ticks
    forced: Flags
    waited: Floats | None
    """The ticks from arrival to randomization, summed up to each patient; None if nobody waits."""
    sites: Ints


def patient_flow(
    plan: Plan, randomized: Randomized, arrived: Ticks, screened_out: Ticks, until: Ticks
) -> PatientFlow:
    """The flow of trials whose arrivals and screening count `until` these ticks."""
    count, ticks, waited = randomized.patients, randomized.ticks, randomized.waited
    came, failed, forced = compiled(_count)(arrived, screened_out, until, randomized.forced, count)
    last = np.maximum(count - 1, 0)[:, None]
    return PatientFlow(
        arrived=came,
        screen_failed=failed,
        turned_away=came - failed - count,
        randomized=count,
        controls=randomized.controls,
        dropped_out=randomized.dropped_out,
        forced=forced,
        waited=0.0 if waited is None else taken(waited, last)[:, 0],
        last_randomized=taken(ticks, last)[:, 0],
        milestones=[
            np.where(nth <= count, ticks.take(nth - 1, axis=1, mode="clip"), NEVER)
            for nth in plan.milestone_patients
        ],
    )


@kernel
def _count(
    arrived: Ticks, screened_out: Ticks, until: Ticks, forced: Flags, patients: Ints
) -> Ints:
    counts = np.empty((3, len(until)), np.int64)
    for row in range(len(until)):
        certain = 0
        for patient in range(patients[row]):
            certain += forced[row, patient]
        counts[0, row] = count_by(own(arrived, row), until[row])
        counts[1, row] = count_by(own(screened_out, row), until[row])
        counts[2, row] = certain
    return counts


def site_record(plan: Plan, randomized: Randomized, opens: Ticks, closed: Ticks) -> SiteRecord:
    """Which sites had opened when enrollment closed, and the patients of each."""
    shape = rows, sites = len(closed), len(plan.network.names)
    if not sites:
        return SiteRecord(np.zeros(shape, bool), np.zeros(shape, np.int64))
    is_in = np.arange(randomized.sites.shape[1]) < randomized.patients[:, None]
    cells = (randomized.sites + sites * np.arange(rows)[:, None])[is_in]
    return SiteRecord(
        opens <= closed[:, None], np.bincount(cells, minlength=rows * sites).reshape(shape)
    )
