"""The trial's sites, by number: their names, countries, caps and terms of opening."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from trialconduct.core.units import NEVER
from trialconduct.stats.arrays import Floats


class Review(NamedTuple):
    """The moment at which a group of rescue sites is called on, or called off."""

    group: str
    tick: int
    wanted: int
    """How many patients should be randomized by then."""

    def is_behind(self, randomized: int) -> bool:
        """Whether the sites are called on, with this many randomized. It takes an array too."""
        return randomized < self.wanted


@dataclass(frozen=True)
class Network:
    """It is empty when accrual does not tell sites apart. NEVER stands for no cap."""

    names: tuple[str, ...] = ()
    countries: tuple[str, ...] = ()
    country_of: tuple[int, ...] = ()
    """By site. With no `countries`, every site is in number 0."""
    site_caps: tuple[int, ...] = ()
    country_caps: tuple[int, ...] = ()
    closing_days: tuple[float, ...] = ()
    reviews: tuple[Review | None, ...] = ()
    """By site; None for one that opens come what may."""

    @cached_property
    def has_caps(self) -> bool:
        """Whether any site or country has a cap."""
        return min((*self.site_caps, *self.country_caps), default=NEVER) < NEVER

    @cached_property
    def rescue_sites(self) -> list[int]:
        """The sites that open only if enrollment is behind."""
        return [site for site, review in enumerate(self.reviews) if review]

    def caps(self) -> list[tuple[str, int, list[int]]]:
        """Each site or country that has a cap: its name, the cap, and its sites."""
        of_sites = [
            (self.names[k], cap, [k]) for k, cap in enumerate(self.site_caps) if cap < NEVER
        ]
        capped = (k for k, cap in enumerate(self.country_caps) if cap < NEVER)
        return of_sites + [
            (self.countries[k], self.country_caps[k], self.sites_in(k)) for k in capped
        ]

    def sites_in(self, country: int) -> list[int]:
        """The sites of this country."""
        return [site for site, own in enumerate(self.country_of) if own == country]

    @cached_property
    def baselines(self) -> Floats:
        """For each site, what it adds to a patient's covariates: itself, and then its country."""
        columns = [range(len(self.names)), *([self.country_of] if self.countries else [])]
        return np.array(columns, float).T
