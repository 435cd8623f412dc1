"""Sites that are laid out together give the arrivals that each gives alone."""

from itertools import islice

import numpy as np
import pytest

from trialconduct.core.distributions import UniformTime
from trialconduct.core.streams import BlockStreams, Streams
from trialconduct.core.units import NEVER, ticks
from trialconduct.fast.pooled_sites import PooledSites
from trialconduct.plan.rates import Ageing, calendar_rate
from trialconduct.plan.recruitment import RateRecruitment, SiteGroup

REPLICATES = np.array([1, 2, 7, 40])
STEPS = [((0.0, 1.0),), ((0.0, 0.01), (200.0, 1.0)), ((0.0, 1.0), (90.0, 0.0)), ((500.0, 1.0),)]
AGEINGS = [Ageing(), Ageing(60.0), Ageing(20.0, 100.0, 0.0), Ageing(0.0, 50.0, 0.1)]


def some_recruitment(rng):
    holds = ((30.0, 120.0),) if rng.random() < 0.5 else ()
    drawn = UniformTime(type="uniform", min="0 days", max="300 days")
    groups = [
        SiteGroup(
            f"group {k}",
            int(rng.integers(1, 6)),
            rate=10 ** rng.uniform(-3, 1),
            calendar=calendar_rate(STEPS[rng.integers(4)], None, holds),
            closes=[None, None, 150.0][rng.integers(3)],
            rate_cv=[0.0, 0.5, 5.0][rng.integers(3)],
            never_enroll=[0.0, 0.6][rng.integers(2)],
            ageing=AGEINGS[rng.integers(4)],
            opens=[0.0, 45.0, drawn][rng.integers(3)],
        )
        for k in range(rng.integers(1, 4))
    ]
    return RateRecruitment(tuple(groups), holds, False, {}, 0.0)


def one_by_one(recruitment, replicate, count, called_off):
    sites = recruitment.sites(Streams(5, replicate))
    everyone = [
        (tick, number)
        for number, site in enumerate(sites)
        if not called_off[number]
        for tick in islice(site.ticks(), count)
    ]
    return (sorted(everyone) + [(NEVER, 0)] * count)[:count]


@pytest.mark.parametrize("seed", range(40))
def test_the_first_arrivals_are_those_of_the_sites_one_by_one(seed):
    rng = np.random.default_rng(seed)
    recruitment, count = some_recruitment(rng), int(rng.choice([1, 256, 700]))
    streams = BlockStreams(5, REPLICATES)
    sites = [site.arrivals for site in recruitment.sites(streams)]
    pooled, called_off = PooledSites(sites, streams), rng.random((4, len(sites))) < 0.2
    wanted = [
        one_by_one(recruitment, int(replicate), count, off)
        for replicate, off in zip(REPLICATES, called_off, strict=True)
    ]
    for until in (ticks(100), NEVER):
        arrived, site = pooled.first_arrivals(count, called_off, until)
        for row, own in enumerate(wanted):
            found = zip(arrived[row].tolist(), site[row].tolist(), strict=True)
            assert [each for each in found if each[0] <= until] == [
                each for each in own if each[0] <= until
            ]
