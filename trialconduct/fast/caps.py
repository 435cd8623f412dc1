"""Arrivals under caps. Who comes depends on who has been screened, so they are taken in turn."""

import heapq
from typing import NamedTuple

import numpy as np

from trialconduct.core.streams import CHUNK, BlockStreams
from trialconduct.core.units import NEVER, Ticks
from trialconduct.fast.arrays import own
from trialconduct.fast.entries import Entries, LaidOutSite, by_site, screening_draws, side_by_side
from trialconduct.plan.plan import Plan
from trialconduct.stats.arrays import Flags, Floats, Ints
from trialconduct.stats.kernels import compiled, kernel

# Within an instant, screening ends after the arrivals. With no screening, a place is taken at once.
_AT_ONCE, _ARRIVES, _SCREENED = range(3)
# So few patients, as `check` lays out, take less time in Python than loading the compiler does.
_WORTH_COMPILING = 12_000


class Candidates(NamedTuple):
    """The arrivals that the sites would have with no caps, one site's after another's."""

    ticks: Ticks
    firsts: Ints
    """Where each site's begin, and then where the last one's end."""
    closes: Ticks


class Terms(NamedTuple):
    """The caps, and what screening makes of each patient."""

    site_caps: Ints
    country_caps: Ints
    country_of: Ints
    screen_failure: Floats
    screening_number: Floats
    screening_time: Ticks
    screening_phase: int
    supply: int


def capped_entries(plan: Plan, sites: list[LaidOutSite], streams: BlockStreams) -> Entries:
    """As many arrivals as the streams span. A site that is full has none."""
    rows, width, terms = len(streams.replicates), streams.span * CHUNK, _terms(plan, streams)
    admit = compiled(_admit) if rows * width > _WORTH_COMPILING else _admit
    opens = by_site([each.opens for each in sites])
    closes = by_site([each.closes for each in sites])
    while True:
        firsts = np.cumsum([0, *(each.arrivals.shape[1] for each in sites)])
        candidates = Candidates(side_by_side([each.arrivals for each in sites]), firsts, closes)
        entries = Entries(
            arrived=np.full((rows, width), NEVER),
            site=np.zeros((rows, width), np.int64),
            exhausted=np.full(rows, NEVER),
            horizon=np.full(rows, NEVER),
            opens=np.broadcast_to(opens, (rows, len(sites))).copy(),
            has_no_place=np.zeros((rows, width), bool),
        )
        needs_more = np.zeros(len(sites), bool)
        admit(candidates, terms, entries, needs_more)
        if not needs_more.any():
            return entries
        for site in np.flatnonzero(needs_more):
            sites[site].extend(sites[site].arrivals.shape[1])


def _terms(plan: Plan, streams: BlockStreams) -> Terms:
    network, enrollment = plan.network, plan.enrollment
    number, time = (
        each if isinstance(each, np.ndarray) else np.full((1, streams.span * CHUNK), each)
        for each in screening_draws(enrollment, streams)
    )
    return Terms(
        np.array(network.site_caps),
        np.array(network.country_caps),
        np.array(network.country_of),
        np.array(enrollment.screen_failure),
        number,
        time,
        _SCREENED if enrollment.screens else _AT_ONCE,
        plan.most_arrivals,
    )


@kernel
def _admit(candidates: Candidates, terms: Terms, entries: Entries, needs_more: Flags) -> None:
    """Fill in the entries, and mark each site whose candidates were too few."""
    for row in range(len(entries.arrived)):
        _admit_to_one_trial(candidates, terms, entries, row, needs_more)


@kernel
def _admit_to_one_trial(
    candidates: Candidates, terms: Terms, entries: Entries, row: int, needs_more: Flags
) -> None:
    coming, following = own(candidates.ticks, row), candidates.firsts[:-1].copy()
    number, time = own(terms.screening_number, row), own(terms.screening_time, row)
    left_at_site, left_in_country = terms.site_caps.copy(), terms.country_caps.copy()
    full_at, patients = np.full(len(following), NEVER), 0
    # When it is known that each site brings nobody more.
    done_at = np.where(coming[following] < NEVER, NEVER, own(candidates.closes, row))
    queue = [(coming[following[site]], _ARRIVES, site) for site in range(len(following))]
    heapq.heapify(queue)
    while queue and queue[0][0] < NEVER:
        tick, phase, who = heapq.heappop(queue)
        if phase != _ARRIVES:
            site = entries.site[row, who]
            entries.has_no_place[row, who] = full_at[site] < NEVER  # type: ignore[index]
            if full_at[site] == NEVER:
                _take_a_place(site, tick, terms.country_of, left_at_site, left_in_country, full_at)
        elif full_at[who] == NEVER and patients < terms.supply:
            if patients == len(time):
                entries.horizon[row] = tick
                break
            entries.arrived[row, patients], entries.site[row, patients] = tick, who
            if number[patients] >= terms.screen_failure[who]:
                heapq.heappush(queue, (tick + time[patients], terms.screening_phase, patients))
            patients += 1
            following[who] += 1
            if following[who] == candidates.firsts[who + 1]:
                needs_more[who] = True
            elif coming[following[who]] == NEVER:
                done_at[who] = max(tick, own(candidates.closes, row)[who])
            else:
                heapq.heappush(queue, (coming[following[who]], _ARRIVES, who))
    entries.exhausted[row] = np.minimum(done_at, full_at).max()
    if patients == terms.supply:
        entries.exhausted[row] = min(entries.exhausted[row], entries.arrived[row, patients - 1])
    entries.opens[row][entries.opens[row] > full_at] = NEVER


@kernel
def _take_a_place(
    site: int, tick: int, country_of: Ints, at_site: Ints, in_country: Ints, full_at: Ticks
) -> None:
    at_site[site] -= 1
    in_country[country_of[site]] -= 1
    if at_site[site] == 0:
        full_at[site] = tick
    if in_country[country_of[site]] == 0:
        full_at[(country_of == country_of[site]) & (full_at == NEVER)] = tick
