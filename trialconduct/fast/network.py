"""A block's arrivals from the whole network, with its caps and its rescue sites."""

from collections.abc import Sequence

import numpy as np

from trialconduct.core.streams import CHUNK, BlockStreams
from trialconduct.core.units import NEVER
from trialconduct.fast.caps import capped_entries
from trialconduct.fast.enrollment import enroll
from trialconduct.fast.entries import Entries, LaidOutSite, first_arrivals, uncapped_entries
from trialconduct.fast.pooled_sites import MOST_SITES, PooledSites
from trialconduct.plan.plan import Plan
from trialconduct.plan.recruitment import PoissonArrivals, Site
from trialconduct.stats.arrays import Flags

_WORTH_POOLING = 3


def lay_out_entries(plan: Plan, streams: BlockStreams, looks_ahead: bool = False) -> Entries:
    """As many arrivals as the streams span. `looks_ahead` lets the last of them fill the trial.

    Rescue sites change nothing before their review. So they are laid out as if needed, and then
    called off where enrollment turns out not to be behind.
    """
    drawn, width = plan.recruitment.sites(streams.one_chunk()), streams.span * CHUNK
    sites = [LaidOutSite(site) for site in drawn]
    pooled = None if plan.network.has_caps else _pooled(drawn, streams)

    def entries(until: int = NEVER) -> Entries:
        if plan.network.has_caps:
            return capped_entries(plan, sites, streams)
        if pooled:
            first = pooled.first_arrivals(width + looks_ahead, _called_off(sites, streams), until)
        else:
            first = first_arrivals(sites, width + looks_ahead)
        return uncapped_entries(sites, *first, width, plan.most_arrivals)

    for tick in sorted({review.tick for review in plan.network.reviews if review}):
        so_far = enroll(plan, entries(until=tick), streams)
        randomized = np.count_nonzero(so_far.randomized <= tick, axis=1)
        for site, review in zip(sites, plan.network.reviews, strict=True):
            if review and review.tick == tick:
                site.call_off(np.logical_not(review.is_behind(randomized)), tick)
    return entries()


def _pooled(sites: Sequence[Site], streams: BlockStreams) -> PooledSites | None:
    poisson = [site.arrivals for site in sites if isinstance(site.arrivals, PoissonArrivals)]
    suits = len(poisson) == len(sites) and _WORTH_POOLING <= len(sites) <= MOST_SITES
    return PooledSites(poisson, streams) if suits else None


def _called_off(sites: list[LaidOutSite], streams: BlockStreams) -> Flags:
    """By replicate and site."""
    called_off = np.zeros((len(streams.replicates), len(sites)), bool)
    for number, site in enumerate(sites):
        if site.is_called_off is not None:
            called_off[:, number] = site.is_called_off
    return called_off
