"""What the sites did: how many opened, and how many patients each brought."""

import numpy as np

from trialconduct.core.rows import Row
from trialconduct.measures.definition import Measure, only_if
from trialconduct.plan.finished import Finished

MEASURES = (
    Measure("sites_opened", "count", "Sites opened", "before enrollment closed"),
    Measure("countries_opened", "count", "Countries opened", "those in which a site did"),
    Measure("rescued", "share", "Rescue sites opened", "a site of an `if_behind` group opened"),
)
AT_SITE = "patients_at_"
"""With a site's name, the column of its patients. It is empty where the site never opened."""


def sites(finished: Finished) -> Row:
    """The sites and countries that opened, if accrual tells sites apart."""
    network, opened = finished.plan.network, finished.sites.opened
    if not network.names:
        return {}
    row = {"sites_opened": opened.sum(axis=-1)}
    if network.countries:
        countries = map(network.sites_in, range(len(network.countries)))
        row["countries_opened"] = sum(opened[..., own].any(axis=-1) for own in countries)
    if network.rescue_sites:
        row["rescued"] = opened[..., network.rescue_sites].any(axis=-1)
    return row


def patients_by_site(finished: Finished) -> Row:
    """A column for each site."""
    patients = np.moveaxis(only_if(finished.sites.opened, finished.sites.randomized), -1, 0)
    names = (AT_SITE + name for name in finished.plan.network.names)
    return dict(zip(names, patients, strict=True))
