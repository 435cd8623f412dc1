"""When a block's first patients come, and to which sites."""

from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from trialconduct.core.streams import BlockStreams
from trialconduct.core.units import NEVER, Ticks
from trialconduct.fast.arrays import in_rows, last_of, taken, time_order
from trialconduct.plan.draws import draw_screening
from trialconduct.plan.plan import EnrollmentPlan
from trialconduct.plan.recruitment import Site
from trialconduct.stats.arrays import Flags, Ints


class Entries(NamedTuple):
    """A block's arrivals, by patient number. Where there is no such patient, the tick is NEVER."""

    arrived: Ticks
    site: Ints
    exhausted: Ticks
    """By replicate: when it is known that nobody more will come."""
    horizon: Ticks
    """By replicate: before this, nobody arrives who is not laid out here."""
    opens: Ticks
    """By replicate and site: when it opens, if enrollment goes on so long."""
    has_no_place: Flags | bool = False
    """Whether the patient's site or country is full when they have passed screening."""


class LaidOutSite:
    """A site, with as many of its `arrivals` as have been needed so far."""

    def __init__(self, site: Site) -> None:
        self.opens, self.closes = site.opens, site.closes
        self._stretches = iter(site.arrivals)
        self.is_called_off: Flags | None = None

    @cached_property
    def arrivals(self) -> Ticks:
        """A first stretch, until the site is extended."""
        return self._unless_called_off(next(self._stretches))

    def extend(self, more: int) -> None:
        """Lay out at least this many more arrivals, if it has so many."""
        parts = [self.arrivals]
        while more > 0 and (stretch := next(self._stretches, None)) is not None:
            parts.append(self._unless_called_off(stretch))
            more -= stretch.shape[1]
        self.arrivals = side_by_side(parts)

    def call_off(self, rows: Flags, tick: int) -> None:
        """In these replicates it never opens, as is known from this tick."""
        self.is_called_off = rows
        if "arrivals" in vars(self):
            self.arrivals = self._unless_called_off(self.arrivals)
        self.opens = np.where(rows, NEVER, self.opens)
        self.closes = np.where(rows, tick, self.closes)

    def _unless_called_off(self, arrivals: Ticks) -> Ticks:
        rows = self.is_called_off
        return arrivals if rows is None else np.where(rows[:, None], NEVER, arrivals)


@lru_cache(maxsize=1)
def screening_draws(enrollment: EnrollmentPlan, streams: BlockStreams) -> tuple[Any, Any]:
    """Each patient's number and ticks for screening. Caps, reviews and batches all need them."""
    numbers, time = draw_screening(enrollment, streams, 0)
    return in_rows(numbers, streams), in_rows(time, streams)


def uncapped_entries(
    sites: list[LaidOutSite], arrived: Ticks, site: Ints, width: int, supply: int
) -> Entries:
    """The first `width` of the arrivals over all sites, of at most `supply`.

    If the next arrival is given too, the last one here can fill the trial.
    """
    exhausted = by_site([each.closes for each in sites]).max(axis=1)
    if arrived[:, -1].max() == NEVER:
        exhausted = np.maximum(exhausted, last_of(arrived))
    horizon = arrived[:, -1].copy()
    exhausted = np.where(horizon < NEVER, NEVER, exhausted)
    if supply <= width:
        arrived[:, supply:], horizon[:] = NEVER, NEVER
        exhausted = np.minimum(exhausted, arrived[:, supply - 1])
    opens = by_site([each.opens for each in sites])
    arrived = np.ascontiguousarray(arrived[:, :width])
    return Entries(arrived, site[:, :width], exhausted, horizon, opens)


def first_arrivals(sites: list[LaidOutSite], count: int) -> tuple[Ticks, Ints]:
    """The first arrivals over all sites, and their sites. Any site that is behind is extended."""
    while True:
        arrived, site = _merged([each.arrivals for each in sites], count)
        behind = [each for each in sites if (each.arrivals[:, -1] < arrived[:, -1]).any()]
        if not behind:
            return arrived, site
        short = count - sum(each.arrivals.shape[1] for each in sites)
        for each in behind:
            each.extend(-(-short // len(behind)) if short > 0 else each.arrivals.shape[1])


def _merged(of_sites: list[Ticks], count: int) -> tuple[Ticks, Ints]:
    """Arrivals of one instant go in their sites' order."""
    if len(of_sites) == 1:
        return side_by_side(of_sites, count)[:, :count], np.zeros((1, count), np.int64)
    # A few of each site's show how late the last that is wanted can be, which spares sorting all.
    few = side_by_side([each[:, : 4 * count // len(of_sites) + 1] for each in of_sites], count)
    latest = np.partition(few, count - 1)[:, count - 1 : count]
    of_sites = [each[:, : np.count_nonzero((each <= latest).any(axis=0))] for each in of_sites]
    arrived, widths = side_by_side(of_sites, count), [each.shape[1] for each in of_sites]
    order = time_order(arrived)[:, :count]
    sites = np.repeat([*range(len(widths)), 0], [*widths, arrived.shape[1] - sum(widths)])
    return taken(arrived, order), sites[order]


def by_site(values: list[Ticks]) -> Ticks:
    """Each site's ticks, by replicate, as a column."""
    return side_by_side([each[:, None] for each in values])


def side_by_side(parts: list[Ticks], least: int = 0) -> Ticks:
    """The parts in one new array, which NEVER pads to at least this many columns."""
    widths = [each.shape[1] for each in parts]
    joined = np.empty((max(map(len, parts)), max(sum(widths), least)), np.int64)
    first = 0
    for part, width in zip(parts, widths, strict=True):
        joined[:, first : first + width] = part
        first += width
    joined[:, first:] = NEVER
    return joined
