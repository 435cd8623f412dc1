"""The first arrivals of many Poisson sites, each laid out only about as far as it is needed.

A *lane* is one site in one replicate. An arrival is kept as a *key*: its tick and then its site in
one number, so that sorting keys puts the arrivals of one instant in their sites' order.
"""

from collections.abc import Sequence

import numpy as np

from trialconduct.core.streams import CHUNK, BlockStreams
from trialconduct.core.units import NEVER, TICKS_PER_DAY, Ticks
from trialconduct.plan.rates import SiteRate
from trialconduct.plan.recruitment import PoissonArrivals, walked
from trialconduct.stats.arrays import Flags, Floats, Ints
from trialconduct.stats.philox import STEP
from trialconduct.stats.quantiles import exponential_quantile

_SITE_BITS = 12
MOST_SITES = 2**_SITE_BITS
_NO_TICK = 2 ** (62 - _SITE_BITS)
"""Stands for NEVER in a key. It is later than any tick that an arrival can have."""
_NOBODY = _NO_TICK << _SITE_BITS


class PooledSites:
    """A block's sites, taken together as far as they have the same calendar and age alike."""

    def __init__(self, sites: Sequence[PoissonArrivals], streams: BlockStreams) -> None:
        numbers: dict[object, list[int]] = {}
        for number, site in enumerate(sites):
            group = site.group
            numbers.setdefault((group.calendar, group.ageing, group.closes), []).append(number)
        self._pools = [_Pool(sites, each, streams) for each in numbers.values()]

    def first_arrivals(self, count: int, called_off: Flags, until: int) -> tuple[Ticks, Ints]:
        """The first arrivals over all sites, and their sites. Some after `until` may be missed."""
        pools = self._pools
        for pool in pools:
            pool.start(called_off)
        wanted = _first_guess(pools, count, until)
        keys = np.empty((len(called_off), 0), np.int64)
        while any(each.any() for each in wanted):
            fresh = [pool.more(each) for pool, each in zip(pools, wanted, strict=True)]
            keys = _earliest([keys, *fresh], count)
            latest = np.minimum(keys[:, -1:], _keys(np.array(until), MOST_SITES - 1))
            wanted = [pool.wanted_to_pass(np.minimum(latest, _NOBODY), count) for pool in pools]
        keys = np.sort(keys) if keys.size else np.full((len(keys), count), _NOBODY)
        arrived, site = keys >> _SITE_BITS, keys & (MOST_SITES - 1)
        if keys[:, -1].max() >= _NOBODY:
            arrived[keys >= _NOBODY], site[keys >= _NOBODY] = NEVER, 0
        return arrived, site


class _Pool:
    """Sites that differ only in opening day and pace. Arrays go by replicate and by site.

    Work is measured in *calendar days*: days at the calendar's full rate, since day 0.
    """

    def __init__(
        self, sites: Sequence[PoissonArrivals], numbers: list[int], streams: BlockStreams
    ) -> None:
        own, shape = [sites[k] for k in numbers], (len(streams.replicates), len(numbers))
        opens, self._pace = np.empty(shape), np.empty(shape)
        for column, site in enumerate(own):
            opens[:, column], self._pace[:, column] = site.opens, site.pace
        self._numbers, self._model = np.array(numbers), own[0]
        self._calendar, ageing = own[0].group.calendar, own[0].group.ageing
        self._rate = SiteRate(self._calendar, opens.ravel(), ageing)
        self._uniforms = streams.side_by_side([site.purpose for site in own])
        self.ready = self._calendar.expected_by(opens + ageing.ramp_up / 2)
        """The calendar days that each lane misses, more or less."""

    def start(self, called_off: Flags) -> None:
        """Begin again, with nobody laid out."""
        self._is_needed = ~called_off[:, self._numbers]
        self._taken = np.zeros(self._pace.shape, np.int64)
        self._passed = np.zeros(self._pace.shape)
        self._last = np.where(self._is_needed, -1, _NOBODY)
        self.pace = self._pace * self._is_needed

    def calendar_days(self, ticks: Ticks) -> Floats:
        """How many have gone by at these ticks."""
        return self._calendar.expected_by(np.maximum(ticks, 0) / TICKS_PER_DAY)

    def enough_for(self, days: Floats, count: int) -> Ints:
        """So many arrivals take most lanes through these calendar days."""
        expected = np.clip(self.pace * days, 0, count)
        return self._in_steps(expected + 1.2 * np.sqrt(expected) + 2) * self._is_needed

    def wanted_to_pass(self, keys: Ints, count: int) -> Ints:
        """The arrivals to lay out next, for each lane that has not got past its replicate's key."""
        is_behind = self._last < keys
        if not is_behind.any():
            return np.zeros_like(self._taken)
        days = self.calendar_days(keys >> _SITE_BITS) - self.calendar_days(self._last >> _SITE_BITS)
        # The key can only be too late, and the pace misleads once a site fades or stops.
        wanted = self.enough_for(days, count) + 2 * STEP
        return np.clip(wanted, self._in_steps(self._taken / 8), self._taken + 4 * STEP) * is_behind

    def more(self, wanted: Ints) -> Ints:
        """The keys of each lane's next arrivals, up to so many, in a row for each replicate."""
        lanes = np.flatnonzero(wanted)
        if not len(lanes):
            return wanted[:, :0]
        # A few long lanes would pad all the others to their length.
        wanted = np.minimum(wanted, CHUNK + 4 * STEP * (wanted.sum() // len(lanes)))
        sizes = wanted.take(lanes)
        ends, lane_of = sizes.cumsum() - 1, lanes.repeat(sizes)
        expected = self._next_expected(lanes, sizes)
        days = self._rate.reaching(expected / self._pace.take(lane_of), lane_of)
        sites = self._numbers[lanes % len(self._numbers)].repeat(sizes)
        keys = _keys(self._model.ticks_on(days), sites)
        self._taken += wanted
        self._passed.put(lanes, expected[ends])
        self._last.put(lanes, keys[ends])
        is_filled = _first_places(wanted.sum(axis=1))
        rows = np.full(is_filled.shape, _NOBODY)
        rows[is_filled] = keys
        return rows

    def _next_expected(self, lanes: Ints, sizes: Ints) -> Floats:
        is_filled = _first_places(sizes)
        gaps = np.zeros(is_filled.shape)
        uniforms = self._uniforms.runs(lanes, self._taken.take(lanes), sizes)
        gaps[is_filled] = exponential_quantile(uniforms)
        return walked(self._passed.take(lanes), gaps)[is_filled]

    @staticmethod
    def _in_steps(arrivals: Floats) -> Ints:
        return np.ceil(arrivals / STEP).astype(np.int64) * STEP


def _first_guess(pools: list[_Pool], count: int, until: int) -> list[Ints]:
    """What each pool's lanes should bring by the time that `count` are expected in all."""
    pace, ready = np.hstack([p.pace for p in pools]), np.hstack([p.ready for p in pools])
    days = np.full((len(pace), 1), np.inf)
    for _ in range(3):  # Newton's method, from above
        working = pace * (ready <= days)
        total = np.maximum(working.sum(axis=1, keepdims=True), 1e-100)
        days = (count + (working * ready).sum(axis=1, keepdims=True)) / total
    return [
        pool.enough_for(np.minimum(days, pool.calendar_days(np.array(until))) - pool.ready, count)
        for pool in pools
    ]


def _keys(ticks: Ticks, sites: Ints | int) -> Ints:
    keys: Ints = np.minimum(ticks, _NO_TICK) << _SITE_BITS | sites
    return keys


def _first_places(sizes: Ints) -> Flags:
    """A row for each size, which is true in so many first places."""
    return np.arange(sizes.max(), dtype=np.int32) < sizes.astype(np.int32)[:, None]


def _earliest(parts: list[Ints], count: int) -> Ints:
    """Each row's `count` lowest keys, of which the highest comes last."""
    short = max(count - sum(each.shape[1] for each in parts), 0)
    keys = np.hstack([*parts, np.full((len(parts[0]), short), _NOBODY)])
    keys.partition(count - 1)
    return keys[:, :count]
