"""A block's arrivals from the whole network, with its caps and its rescue sites."""

import numpy as np

from trialconduct.core.streams import CHUNK, BlockStreams
from trialconduct.fast.caps import capped_entries
from trialconduct.fast.enrollment import enroll
from trialconduct.fast.entries import Entries, LaidOutSite, uncapped_entries
from trialconduct.plan.plan import Plan


def lay_out_entries(plan: Plan, streams: BlockStreams, looks_ahead: bool = False) -> Entries:
    """As many arrivals as the streams span. `looks_ahead` lets the last of them fill the trial.

    Rescue sites change nothing before their review. So they are laid out as if needed, and then
    called off where enrollment turns out not to be behind.
    """
    one_chunk = streams.one_chunk()
    sites = [LaidOutSite(site) for site in plan.recruitment.sites(one_chunk)]

    def entries() -> Entries:
        if plan.network.has_caps:
            return capped_entries(plan, sites, streams)
        return uncapped_entries(sites, streams.span * CHUNK, plan.most_arrivals, looks_ahead)

    for tick in sorted({review.tick for review in plan.network.reviews if review}):
        randomized = np.count_nonzero(enroll(plan, entries(), streams).randomized <= tick, axis=1)
        for site, review in zip(sites, plan.network.reviews, strict=True):
            if review and review.tick == tick:
                site.call_off(np.logical_not(review.is_behind(randomized)), tick)
    return entries()
