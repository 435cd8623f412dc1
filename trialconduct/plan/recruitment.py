"""When each site's patients would arrive, if the trial never closed."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, partial, reduce
from itertools import chain, count, pairwise
from typing import NamedTuple, Protocol

import numpy as np

from trialconduct.core.distributions import Time, draw_beyond, is_dated, latest_days
from trialconduct.core.streams import CHUNK, Streams
from trialconduct.core.units import (
    LAST_DAY,
    NEVER,
    NO_TIME,
    TICKS_PER_DAY,
    Ticks,
    tick_array,
    ticks,
)
from trialconduct.plan.network import Review
from trialconduct.plan.rates import NEARLY_NOTHING, Ageing, Holds, SiteRate
from trialconduct.stats.arrays import Floats
from trialconduct.stats.intensity import SteppedIntensity
from trialconduct.stats.quantiles import exponential_quantile, gamma_quantile

# So far off, an arrival is that of a site whose drawn rate is 0 to all purposes.
_NEVER_DAYS = 1e50
# Among many sites, each brings few patients, so its first are worked out a few at a time.
_MANY_SITES, _SHORT_STRETCHES = 8, (0, 64, 128, CHUNK)


class Site(NamedTuple):
    """Each array has a row for each of the streams' replicates, or one row for all."""

    opens: Ticks
    """NEVER if its closing date comes first."""
    arrivals: Iterable[Ticks]
    """A stretch at a time, which ends in NEVER once there are no more."""
    closes: Ticks
    """When its rate falls to 0 for good; 0 if it does not."""

    def ticks(self) -> Iterator[int]:
        """The first replicate's arrivals."""
        stretches = (row[row < NEVER].tolist() for row, *_ in self.arrivals)
        return chain.from_iterable(stretches)


class Recruitment(Protocol):
    """Where a plan's patients come from: rates, or the real dates in a file."""

    @property
    def holds(self) -> Holds:
        """The days on which each hold starts and ends."""

    def sites(self, streams: Streams) -> Sequence[Site]:
        """Each site with its arrivals, as if it had no cap and every rescue site were needed."""


@dataclass(frozen=True, eq=False)
class SiteGroup:
    """Sites that are alike, though each draws its own opening day and rate."""

    name: str
    size: int
    rate: float
    """The mean patients a day of one site, at its highest step."""
    calendar: SteppedIntensity
    """The share of that rate on each day."""
    dries_up: float | None = None
    """The day from which its steps are 0 for good."""
    closes: float | None = None
    rate_cv: float = 0.0
    never_enroll: float = 0.0
    ageing: Ageing = field(default_factory=Ageing)
    country: str | None = None
    opens: Time = NO_TIME
    """From its review, if it has one, or else from its country's approval, unless it is a date."""
    review: Review | None = None
    counts_from: float = 0.0
    """The day before which nothing is done toward opening it, whatever the approval."""
    unopened_on: float = 0.0
    """A day on which it is known not to be open yet, so that a drawn opening comes later."""


@dataclass(frozen=True, eq=False)
class RateRecruitment:
    """Arrivals drawn from the sites' rates. With `even`, they are evenly spaced and not Poisson."""

    groups: tuple[SiteGroup, ...]
    holds: Holds
    even: bool
    approvals: Mapping[str, Time]
    """By country."""
    rate_uncertainty: float

    def sites(self, streams: Streams) -> list[Site]:
        """Each site with its arrivals, as if it had no cap and every rescue site were needed."""
        approved = {
            country: draw_beyond(time, self._unapproved_on(country), streams, f"approval {country}")
            for country, time in self.approvals.items()
        }
        sites: list[Site] = []
        for group, own_paces in zip(self.groups, self.paces(streams), strict=True):
            openings = _openings(
                group, approved.get(group.country or "", np.zeros((1, 1))), streams
            )
            paces = np.maximum(own_paces, NEARLY_NOTHING)
            sites += (
                self._site(group, number, openings[:, number], paces[:, number], streams)
                for number in range(group.size)
            )
        return sites

    def _unapproved_on(self, country: str) -> float:
        """Approved before this day, the country would have a site open that is known not to be."""
        waiting = (each for each in self.groups if each.unopened_on and each.country == country)
        return max(
            (
                each.unopened_on - latest_days(each.opens)
                for each in waiting
                if not (each.review or is_dated(each.opens))
            ),
            default=0.0,
        )

    def paces(self, streams: Streams) -> list[Floats]:
        """For each group, its sites' patients a day at full speed, by replicate and site."""
        shared = _gamma_factors(self.rate_uncertainty, streams, "overall rate", 1)
        return [drawn_paces(group, streams) * shared for group in self.groups]

    def _site(
        self, group: SiteGroup, number: int, opens: Floats, pace: Floats, streams: Streams
    ) -> Site:
        arrivals: Iterable[Ticks]
        if not self.even:
            purpose = f"arrivals {group.name} {number}"
            arrivals = PoissonArrivals(self, group, opens, pace, streams, purpose)
        elif len(opens) == len(pace) == 1:
            stretch = partial(_shared_even_stretch, self, group, opens.item(), pace.item())
            arrivals = _to_the_last(map(stretch, count()))
        else:
            arrivals = _to_the_last(map(partial(_even_stretch, self, group, opens, pace), count()))
        opening, closing = tick_array(opens), _closing(group, opens)
        if group.review:  # nothing is known of it until the review is over
            opening, closing = (np.maximum(t, group.review.tick + 1) for t in (opening, closing))
        if group.closes is not None:
            opening = np.where(opening < ticks(group.closes), opening, NEVER)
        return Site(opening, arrivals, closing)

    def on_the_calendar(self, group: SiteGroup, days: Floats) -> Ticks:
        """The ticks of a group's arrivals on these days; NEVER for those that do not come."""
        arrivals = tick_array(days)
        if self.holds and self.even:
            # A hold starts before the arrivals of its instant, so those wait for its end.
            starts, ends = self._hold_ticks
            hold = np.searchsorted(starts[:-1], arrivals)
            arrivals = np.where(arrivals == starts[hold], ends[hold], arrivals)
        if group.closes is not None:
            arrivals[arrivals >= ticks(group.closes)] = NEVER
        if days.max() > _NEVER_DAYS:
            arrivals[days > _NEVER_DAYS] = NEVER
        return arrivals

    @cached_property
    def _hold_ticks(self) -> Ticks:
        return tick_array(np.array(self.holds).T.copy())

    @cached_property
    def has_many_sites(self) -> bool:
        """Whether each site brings only a few of the patients."""
        return sum(group.size for group in self.groups) >= _MANY_SITES


@dataclass(frozen=True, eq=False)
class PoissonArrivals:
    """A site's arrivals. Patient k comes when so many are expected, where k is a random walk."""

    recruitment: RateRecruitment
    group: SiteGroup
    opens: Floats
    """The day, for each replicate or for all."""
    pace: Floats
    streams: Streams
    purpose: str
    """Of the numbers that give the gaps between arrivals."""

    def __iter__(self) -> Iterator[Ticks]:
        return _to_the_last(self._stretches())

    def ticks_on(self, days: Floats) -> Ticks:
        """The ticks of arrivals on these days; NEVER for those that do not come."""
        return self.recruitment.on_the_calendar(self.group, days)

    def _stretches(self) -> Iterator[Ticks]:
        rate, passed = SiteRate(self.group.calendar, self.opens, self.group.ageing), np.zeros(1)
        rows = np.arange(len(self.opens))[:, None]
        for uniforms in self._uniforms():
            expected = walked(passed, exponential_quantile(uniforms))
            passed = expected[:, -1]
            yield self.ticks_on(rate.reaching(expected / self.pace[:, None], rows))

    def _uniforms(self) -> Iterator[Floats]:
        for chunk in count():
            uniforms = self.streams.uniform(self.purpose, chunk).reshape(-1, CHUNK)
            is_short = self.recruitment.has_many_sites and not chunk
            edges = _SHORT_STRETCHES if is_short else (0, CHUNK)
            yield from (uniforms[:, first:last] for first, last in pairwise(edges))


def walked(passed: Floats, gaps: Floats) -> Floats:
    """Each row's running total from what it has `passed`, made in place of the gaps.

    One gap is added at a time, so the rounding is the same wherever a walk is taken up.
    """
    gaps[:, 0] += passed
    return gaps.cumsum(axis=1, out=gaps)


def _openings(group: SiteGroup, approved: Floats, streams: Streams) -> Floats:
    """The day on which each of the group's sites opens. None does before its country's approval."""
    ready = approved if group.review else np.maximum(approved, group.counts_from)
    begins: float | Floats = 0.0 if is_dated(group.opens) else ready
    if group.review:
        begins = group.review.tick / TICKS_PER_DAY
    # While a site waits for its country, nothing tells whether it is ready itself.
    least = np.where(ready < group.unopened_on, group.unopened_on - begins, 0.0)
    drawn = draw_beyond(group.opens, least, streams, f"opening {group.name}", group.size)
    opens = np.maximum(drawn + begins, ready)
    return np.minimum(opens, 2 * LAST_DAY)


def drawn_paces(group: SiteGroup, streams: Streams) -> Floats:
    """Each site's own patients a day, at full speed."""
    paces = group.rate * _gamma_factors(group.rate_cv, streams, f"rate {group.name}", group.size)
    if group.never_enroll:
        paces = paces * (streams.first(f"enrolls {group.name}", group.size) >= group.never_enroll)
    return paces


def _gamma_factors(cv: float, streams: Streams, purpose: str, size: int) -> Floats:
    if not cv:
        return np.ones((1, size))
    return gamma_quantile(np.atleast_2d(streams.first(purpose, size)), cv)


def _closing(group: SiteGroup, opens: Floats) -> Ticks:
    last_days = [np.full(1, day) for day in (group.dries_up, group.closes) if day is not None]
    if not group.ageing.fades_to:
        last_days.append(opens + group.ageing.settles_after)
    return tick_array(reduce(np.minimum, last_days) if last_days else np.zeros(1))


def _even_stretch(
    recruitment: RateRecruitment, group: SiteGroup, opens: Floats, pace: Floats, chunk: int
) -> Ticks:
    """Patient k comes when k are expected."""
    pace = np.broadcast_to(pace, max(len(opens), len(pace)))
    expected = (np.arange(1.0, CHUNK + 1) + chunk * CHUNK) / pace[:, None]
    rate, rows = SiteRate(group.calendar, opens, group.ageing), np.arange(len(opens))[:, None]
    return recruitment.on_the_calendar(group, rate.reaching(expected, rows))


@lru_cache(maxsize=256)
def _shared_even_stretch(
    recruitment: RateRecruitment, group: SiteGroup, opens: float, pace: float, chunk: int
) -> Ticks:
    """With nothing drawn, every replicate has the same."""
    return _even_stretch(recruitment, group, np.array([opens]), np.array([pace]), chunk)


def _to_the_last(stretches: Iterator[Ticks]) -> Iterator[Ticks]:
    for stretch in stretches:
        yield stretch
        if stretch[:, -1].min() == NEVER:
            return


class DatedRecruitment:
    """Real entry days. A hold postpones everyone from its start on, by its length."""

    def __init__(self, days: Sequence[Sequence[float]], holds: Holds) -> None:
        self.holds = holds
        self._sites = []
        for site_days in days:
            arrivals = tick_array(np.sort(site_days))
            for start, end in holds:
                if ticks(start) > arrivals[-1]:
                    break
                arrivals[arrivals >= ticks(start)] += ticks(end) - ticks(start)
            stretch = np.append(arrivals, NEVER)[None]
            self._sites.append(Site(arrivals[:1], [stretch], np.zeros(1, np.int64)))

    def sites(self, streams: Streams) -> list[Site]:
        """Each site with its arrivals, which are the same in every replicate."""
        return self._sites
