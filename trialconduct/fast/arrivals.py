"""The first patients of each replicate: when they come, and what they bring."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from trialconduct.core.streams import CHUNK, BlockStreams
from trialconduct.core.units import TICKS_PER_DAY
from trialconduct.fast.arrays import in_rows
from trialconduct.fast.entries import Entries
from trialconduct.fast.network import lay_out_entries
from trialconduct.patients.population import Patients
from trialconduct.plan import draws
from trialconduct.plan.plan import Plan
from trialconduct.stats.arrays import Floats


class Arrivals(NamedTuple):
    """A block's patients, by number."""

    entries: Entries
    baselines: Floats
    predictor: Floats
    outcome_draw: Floats
    allocation: Floats
    loss: Any
    patients: Patients
    """As they were drawn, end to end."""


def lay_out_arrivals(plan: Plan, streams: BlockStreams, looks_ahead: bool) -> Arrivals:
    """Draw as many patients as the streams span. `looks_ahead` lets the last fill the trial."""
    entries = lay_out_entries(plan, streams, looks_ahead)
    own = draws.draw_patients(plan, streams, 0)
    baselines, predictor = own.patients.baselines, own.predictor

    def for_all(array: NDArray[Any]) -> NDArray[Any]:
        return np.broadcast_to(array, (len(streams.replicates), streams.span * CHUNK)).ravel()

    if plan.population.drifts:
        days = for_all(entries.arrived) / TICKS_PER_DAY
        baselines, predictor = draws.drifted_mix(plan, days, own.patients)
    if plan.network.names:
        sites = for_all(entries.site)
        baselines = np.column_stack([baselines, plan.network.baselines[sites]])
        if (shifts := draws.site_shifts(plan)) is not None:
            predictor = predictor + shifts[sites]
    parts = baselines, predictor, own.outcome_draw, own.allocation, own.loss
    baselines, predictor, drawn, allocation, loss = (in_rows(each, streams) for each in parts)
    return Arrivals(entries, baselines, predictor, drawn, allocation, loss, own.patients)
