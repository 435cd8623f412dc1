"""When each site's patients would arrive, if the trial never closed."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import chain, count, takewhile
from typing import NamedTuple, Protocol

import numpy as np

from trialconduct.core.distributions import Time, draw
from trialconduct.core.streams import CHUNK, Streams
from trialconduct.core.units import NEVER, NO_TIME, Ticks, tick_array, ticks
from trialconduct.stats.arrays import Floats
from trialconduct.stats.intensity import Intensity
from trialconduct.stats.quantiles import gamma_quantile

Holds = tuple[tuple[float, float], ...]
Steps = tuple[tuple[float, float], ...]
# So far off, an arrival is that of a site whose drawn rate is 0 to all purposes.
_NEVER_DAYS = 1e50


class Site(NamedTuple):
    """Each array has a row for each of the streams' replicates, or one row for all."""

    opens: Ticks
    arrivals: Iterable[Ticks]
    """A stretch at a time, which ends in NEVER once there are no more."""
    closes: int = 0
    """When its rate falls to 0 for good, if it does."""

    def ticks(self) -> Iterator[int]:
        """The first replicate's arrivals."""
        stretches = (row[row < NEVER].tolist() for row, *_ in self.arrivals)
        return chain.from_iterable(stretches)


class Recruitment(Protocol):
    """Where a plan's patients come from: rates, or the real dates in a file."""

    @property
    def holds(self) -> Holds:
        """The days on which each hold starts and ends."""

    @property
    def site_names(self) -> tuple[str, ...]:
        """Empty when accrual does not tell sites apart."""

    def sites(self, streams: Streams) -> Sequence[Site]:
        """Each site with its arrivals, for the replicates of these streams."""


@dataclass(frozen=True)
class SiteGroup:
    """Sites that are alike, though each draws its own opening day and rate."""

    name: str
    size: int
    steps: Steps
    """(day, patients a day) for each change of rate."""
    rate_cv: float = 0.0
    opens: Time = NO_TIME
    ramp_up: float = 0.0

    @property
    def closes(self) -> float:
        """The day from which the rate is 0 for good; 0 if there is none."""
        final_zeros = list(takewhile(lambda step: not step[1], reversed(self.steps)))
        return final_zeros[-1][0] if final_zeros else 0.0


@dataclass(frozen=True)
class RateRecruitment:
    """Arrivals drawn from the sites' rates. With `even`, they are evenly spaced and not Poisson."""

    groups: tuple[SiteGroup, ...]
    site_names: tuple[str, ...]
    holds: Holds
    even: bool

    def sites(self, streams: Streams) -> list[Site]:
        """Each site with its arrivals, for the replicates of these streams."""
        return [site for group in self.groups for site in self._sites_of(group, streams)]

    def _sites_of(self, group: SiteGroup, streams: Streams) -> Iterator[Site]:
        closes = ticks(group.closes)
        if self.even and isinstance(group.opens, float) and not group.rate_cv:
            for _ in range(group.size):
                even = map(partial(_even_stretch, group, self.holds), count())
                yield Site(np.array([ticks(group.opens)]), _to_the_last(even), closes)
            return
        openings = np.atleast_2d(draw(group.opens, streams, f"opening {group.name}", group.size))
        paces = np.ones((1, group.size))
        if group.rate_cv:
            uniforms = np.atleast_2d(streams.first(f"rate {group.name}", group.size))
            paces = gamma_quantile(uniforms, group.rate_cv)
        for number in range(group.size):
            opens, purpose = openings[:, number], f"arrivals {group.name} {number}"
            intensity = _intensity(group.steps, tuple(opens.tolist()), group.ramp_up, self.holds)
            stretches = self._stretches(intensity, paces[:, number, None], streams, purpose)
            yield Site(tick_array(opens), _to_the_last(stretches), closes)

    def _stretches(
        self, intensity: Intensity, pace: Floats, streams: Streams, purpose: str
    ) -> Iterator[Ticks]:
        """Patient k comes when k are expected; under Poisson accrual, k is a random walk."""
        passed, pace = np.zeros((1, 1)), np.maximum(pace, 1e-100)
        for chunk in count():
            gaps = np.ones(CHUNK) if self.even else -np.log1p(-streams.uniform(purpose, chunk))
            expected = passed + gaps.reshape(-1, CHUNK).cumsum(axis=1)
            passed = expected[:, -1:]
            yield _on_the_calendar(intensity.reaching(expected / pace), self.holds)


@lru_cache(maxsize=256)
def _even_stretch(group: SiteGroup, holds: Holds, chunk: int) -> Ticks:
    """With nothing drawn, every replicate has the same."""
    intensity = _intensity(group.steps, (group.opens,), group.ramp_up, holds)
    expected = np.arange(1.0, CHUNK + 1)[None] + chunk * CHUNK
    return _on_the_calendar(intensity.reaching(expected), holds)


def _on_the_calendar(days: Floats, holds: Holds) -> Ticks:
    arrivals = tick_array(days)
    # A hold starts before the arrivals of its instant, so those wait for its end.
    for start, end in holds:
        arrivals[arrivals == ticks(start)] = ticks(end)
    if days[:, -1].max() > _NEVER_DAYS:
        arrivals[days > _NEVER_DAYS] = NEVER
    return arrivals


def _to_the_last(stretches: Iterator[Ticks]) -> Iterator[Ticks]:
    for stretch in stretches:
        yield stretch
        if stretch[:, -1].min() == NEVER:
            return


@lru_cache(maxsize=64)
def _intensity(
    steps: Steps, openings: tuple[float, ...], ramp_up: float, holds: Holds
) -> Intensity:
    changes, step_rates = np.array(steps, float).T
    opens = np.array(openings)[:, None]
    shared = np.tile([0.0, *changes, *chain.from_iterable(holds)], (len(opens), 1))
    starts = np.sort(np.concatenate([shared, opens, opens + ramp_up], axis=1))
    step = np.searchsorted(changes, starts, "right") - 1
    recruits = (step >= 0) & (starts >= opens)
    for start, end in holds:
        recruits &= (starts < start) | (starts >= end)
    full, ramps = step_rates[step] * recruits, starts < opens + ramp_up
    if not ramp_up:
        return Intensity(starts, full, np.zeros_like(full))
    return Intensity(
        starts, np.where(ramps, full * (starts - opens) / ramp_up, full), ramps * full / ramp_up
    )


class DatedRecruitment:
    """Real entry days. A hold postpones everyone from its start on, by its length."""

    def __init__(
        self, days: Sequence[Sequence[float]], site_names: tuple[str, ...], holds: Holds
    ) -> None:
        self.site_names, self.holds = site_names, holds
        self._sites = []
        for site_days in days:
            arrivals = tick_array(np.sort(site_days))
            for start, end in holds:
                arrivals[arrivals >= ticks(start)] += ticks(end) - ticks(start)
            self._sites.append(Site(arrivals[:1], [np.append(arrivals, NEVER)[None]]))

    def sites(self, streams: Streams) -> list[Site]:
        """Each site with its arrivals, for the replicates of these streams."""
        return self._sites
