"""The first patients of each replicate: when they come, and what they bring."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from trialconduct.core.streams import CHUNK, BlockStreams
from trialconduct.core.units import NEVER, TICKS_PER_DAY, Ticks
from trialconduct.fast.arrays import last_of, taken, time_order
from trialconduct.plan import draws
from trialconduct.plan.plan import Plan
from trialconduct.stats.arrays import Floats, Ints


class Arrivals(NamedTuple):
    """A block's patients, by number. Where a replicate has no such patient, the tick is NEVER."""

    arrived: Ticks
    exhausted: Ticks
    """By replicate: when it is known that nobody more will come."""
    horizon: Ticks
    """By replicate: before this, nobody arrives who is not laid out here."""
    baselines: Floats
    predictor: Floats
    outcome_draw: Floats
    allocation: Floats
    loss: Any


def in_rows(drawn: Any, streams: BlockStreams) -> Any:
    """What the streams gave end to end, as a row for each replicate. One value stays one."""
    if not isinstance(drawn, np.ndarray):
        return drawn
    return drawn.reshape(len(streams.replicates), streams.span * CHUNK, *drawn.shape[1:])


def lay_out_arrivals(plan: Plan, streams: BlockStreams, looks_ahead: bool) -> Arrivals:
    """Draw as many patients as the streams span.

    `looks_ahead` finds the next arrival too, so that the last one here can fill the trial.
    """
    width, supply = streams.span * CHUNK, plan.most_arrivals
    one_chunk = BlockStreams(plan.seed, streams.replicates)
    arrived, site, exhausted = first_arrivals(plan, one_chunk, width + looks_ahead)
    if supply <= width:
        arrived[:, supply:] = NEVER
        exhausted = np.minimum(exhausted, arrived[:, supply - 1])
    horizon, arrived = arrived[:, -1].copy(), np.ascontiguousarray(arrived[:, :width])
    if supply <= width:
        horizon[:] = NEVER
    own = draws.draw_patients(plan, streams, 0)
    baselines, predictor = own.patients.baselines, own.predictor

    def for_all(array: NDArray[Any]) -> NDArray[Any]:
        return np.broadcast_to(array[:, :width], (len(streams.replicates), width)).ravel()

    if plan.population.drifts:
        days = for_all(arrived) / TICKS_PER_DAY
        baselines, predictor = draws.drifted_mix(plan, days, own.patients)
    if plan.recruitment.site_names:
        baselines = np.column_stack([baselines, for_all(site)])
        if (shifts := draws.site_shifts(plan)) is not None:
            predictor = predictor + shifts[for_all(site)]
    parts = baselines, predictor, own.outcome_draw, own.allocation, own.loss
    exhausted = np.where(horizon < NEVER, NEVER, exhausted)
    return Arrivals(arrived, exhausted, horizon, *(in_rows(each, streams) for each in parts))


def first_arrivals(plan: Plan, streams: BlockStreams, count: int) -> tuple[Ticks, Ints, Ticks]:
    """The first arrivals over all sites, their sites, and when the last site is done."""
    sites = plan.recruitment.sites(streams)
    sources = [iter(site.arrivals) for site in sites]
    stretches = [[next(source)] for source in sources]
    while True:
        # Each round gives every site that is behind as many stretches again.
        widths = [sum(each.shape[1] for each in own) for own in stretches]
        arrived, site = _merged(stretches, count)
        behind = [
            number
            for number, own in enumerate(stretches)
            if (own[-1][:, -1] < arrived[:, -1]).any()
        ]
        if not behind:
            break
        for number in behind:
            short = -(-(count - sum(widths)) // CHUNK // len(behind))
            more = max(short, 1) if len(sites) == 1 or short > 0 else len(stretches[number])
            stretches[number] += [
                each for _, each in zip(range(more), sources[number], strict=False)
            ]
    exhausted = np.full(len(arrived), max(site.closes for site in sites))
    if arrived[:, -1].max() == NEVER:
        exhausted = np.maximum(exhausted, last_of(arrived))
    return arrived, site, np.where(arrived[:, -1] < NEVER, NEVER, exhausted)


def _merged(stretches: list[list[Ticks]], count: int) -> tuple[Ticks, Ints]:
    """Arrivals of one instant go in their sites' order."""
    by_site = [own[0] if len(own) == 1 else np.concatenate(own, axis=1) for own in stretches]
    if len(by_site) == 1:
        return _side_by_side(by_site, count)[:, :count], np.zeros((1, count), np.int64)
    # A few of each site's show how late the last that is wanted can be, which spares sorting all.
    few = _side_by_side([each[:, : 4 * count // len(by_site) + 1] for each in by_site], count)
    latest = np.partition(few, count - 1)[:, count - 1 : count]
    by_site = [each[:, : np.count_nonzero((each <= latest).any(axis=0))] for each in by_site]
    arrived, widths = _side_by_side(by_site, count), [each.shape[1] for each in by_site]
    order = time_order(arrived)[:, :count]
    sites = np.repeat([*range(len(widths)), 0], [*widths, arrived.shape[1] - sum(widths)])
    return taken(arrived, order), sites[order]


def _side_by_side(parts: list[Ticks], least: int) -> Ticks:
    rows, padding = max(map(len, parts)), max(least - sum(each.shape[1] for each in parts), 0)
    parts = [*parts, np.full((1, padding), NEVER)]
    return np.concatenate([np.broadcast_to(p, (rows, p.shape[1])) for p in parts], axis=1)
