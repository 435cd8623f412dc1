"""When each site's patients would arrive, if the trial never closed."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, count, takewhile
from typing import NamedTuple, Protocol

import numpy as np

from trialconduct.core.distributions import Time, draw
from trialconduct.core.streams import CHUNK, Streams
from trialconduct.core.units import NO_TIME, tick_array, ticks
from trialconduct.stats.intensity import Intensity
from trialconduct.stats.quantiles import gamma_quantile

Holds = tuple[tuple[float, float], ...]
Steps = tuple[tuple[float, float], ...]


class Site(NamedTuple):
    opens: int
    arrivals: Iterable[int]
    closes: int = 0
    """When its rate falls to 0 for good, if it does."""


class Recruitment(Protocol):
    @property
    def holds(self) -> Holds: ...

    @property
    def site_names(self) -> tuple[str, ...]:
        """Empty when accrual does not tell sites apart."""

    def sites(self, streams: Streams) -> Sequence[Site]: ...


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
    groups: tuple[SiteGroup, ...]
    site_names: tuple[str, ...]
    holds: Holds
    even: bool

    def sites(self, streams: Streams) -> list[Site]:
        sites = []
        for group in self.groups:
            openings = draw(group.opens, streams, f"opening {group.name}", group.size).tolist()
            paces = [1.0] * group.size
            if group.rate_cv:
                luck = streams.first(f"rate {group.name}", group.size)
                paces = gamma_quantile(luck, group.rate_cv).tolist()
            for number, (opens, pace) in enumerate(zip(openings, paces, strict=True)):
                intensity = _intensity(group.steps, opens, group.ramp_up, self.holds)
                chunks = self._arrivals(intensity, pace, streams, f"arrivals {group.name} {number}")
                sites.append(Site(ticks(opens), chain.from_iterable(chunks), ticks(group.closes)))
        return sites

    def _arrivals(
        self, intensity: Intensity, pace: float, streams: Streams, purpose: str
    ) -> Iterator[list[int]]:
        """Patient k comes when k are expected; under Poisson accrual, k is a random walk."""
        if pace < 1e-100:
            return
        passed = 0.0
        for chunk in count():
            gaps = np.ones(CHUNK) if self.even else -np.log1p(-streams.uniform(purpose, chunk))
            expected = passed + gaps.cumsum()
            passed = expected[-1]
            days = intensity.reaching(expected / pace)
            arrivals = tick_array(days[days < np.inf])
            # A hold starts before the arrivals of its instant, so those wait for its end.
            for start, end in self.holds:
                arrivals[arrivals == ticks(start)] = ticks(end)
            yield arrivals.tolist()
            if len(arrivals) < CHUNK:
                return


@lru_cache(maxsize=4096)
def _intensity(steps: Steps, opens: float, ramp_up: float, holds: Holds) -> Intensity:
    changes = [day for day, _ in steps]
    starts = sorted({0.0, opens, opens + ramp_up, *changes, *chain.from_iterable(holds)})
    rates, slopes = np.zeros(len(starts)), np.zeros(len(starts))
    for piece, day in enumerate(starts):
        step = bisect_right(changes, day) - 1
        if step < 0 or day < opens or any(start <= day < end for start, end in holds):
            continue
        rates[piece] = full = steps[step][1]
        if day < opens + ramp_up:
            rates[piece], slopes[piece] = full * (day - opens) / ramp_up, full / ramp_up
    return Intensity(np.array(starts), rates, slopes)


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
            self._sites.append(Site(int(arrivals[0]), arrivals.tolist()))

    def sites(self, streams: Streams) -> list[Site]:
        return self._sites
