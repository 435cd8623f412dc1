"""How many patients each country and site brings."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from trialconduct.measures.sites import AT_SITE
from trialconduct.stats.arrays import Floats
from trialconduct.study.milestones import Calendar, keyed_rows
from trialconduct.study.results import Study
from trialconduct.study.summary import mean_and_mcse, percentiles


class Yield(NamedTuple):
    """What a country or a site brings. One that does not open brings 0."""

    level: str
    """`country` or `site`."""
    name: str
    country: str | None
    sites: int
    sites_opened: float
    """On average. For one site, that is its chance of opening."""
    patients: float | None
    patients_mcse: float | None
    patients_p10: float
    patients_p50: float
    patients_p90: float


def yields(calendar: Calendar) -> Iterator[Yield]:
    """Of each country, and then of each site. A run saved without them gives none."""
    network = calendar.variant.plan.network
    if not network.names or np.isnan(calendar.measured("sites_opened")).all():
        return
    at_site = [calendar.measured(AT_SITE + name) for name in network.names]
    for number, country in enumerate(network.countries):
        if own := [at_site[site] for site in network.sites_in(number)]:
            yield _of("country", country, country, own)
    for site, name in enumerate(network.names):
        where = network.countries[network.country_of[site]] if network.countries else None
        yield _of("site", name, where, [at_site[site]])


def _of(level: str, name: str, country: str | None, at_sites: list[Floats]) -> Yield:
    patients = np.nansum(at_sites, axis=0)
    opened = float(np.isfinite(at_sites).sum(axis=0).mean())
    low, median, high = percentiles(patients)
    mean, error = mean_and_mcse(patients)
    return Yield(level, name, country, len(at_sites), opened, mean, error, low, median, high)


def site_table(study: Study) -> pd.DataFrame:
    """A row for each variant, basis, and country or site."""
    return pd.DataFrame(
        [keys | each._asdict() for keys, calendar in keyed_rows(study) for each in yields(calendar)]
    )
