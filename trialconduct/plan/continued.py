"""The arrivals of a trial that is under way: those in its log, and then those still to come."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy import special

from trialconduct.core.streams import Streams
from trialconduct.core.units import NEVER, Ticks
from trialconduct.plan.recruitment import RateRecruitment, Site, drawn_paces
from trialconduct.stats.arrays import Floats
from trialconduct.stats.pace import PaceFit, PacePrior, drift_factor, site_paces

UNKNOWN_SITE = "not known"
"""Has the patients so far, if the plan has sites and the log does not. It never opens."""


class LearnedPace(NamedTuple):
    """What the log shows of the pace, as a multiple of the rate that each site is given."""

    names: Sequence[str]
    """Of the sites that have a record, even an empty one."""
    counts: Floats
    exposures: Floats
    """The patients that they had, and would have had at a pace of 1, since `learned_from`."""
    learned_from: float
    prior: PacePrior
    fit: PaceFit | None
    """None if the log does not tell sites apart."""
    drift: float
    is_known: bool
    """Whether the fitted parameters are taken as the truth."""

    @property
    def mean(self) -> float:
        """The best estimate of the mean pace."""
        if self.fit:
            return self.fit.mean
        return float((self.counts.sum() + self.prior.patients) / self._whole_exposure)

    @property
    def _whole_exposure(self) -> float:
        return float(self.exposures.sum() + self.prior.patients)

    def draw(self, streams: Streams) -> tuple[Floats, Floats, Floats]:
        """For each future: the mean pace, each recorded site's own, and the drift of them all."""
        for_shape, for_mean, for_drift = np.atleast_2d(streams.first("pace", 3)).T[:, :, None]
        drift = drift_factor(self.drift, for_drift)
        if self.fit is None:
            patients = self.counts.sum() + self.prior.patients
            mean = special.gammaincinv(patients, for_mean) / self._whole_exposure
            mean = np.full_like(mean, self.mean) if self.is_known else mean
            return mean, np.repeat(mean, len(self.names), axis=1), drift
        fit = self.fit._replace(shape_sd=0, mean_sd=0) if self.is_known else self.fit
        shape, mean = fit.draw(for_shape, for_mean)
        numbers = np.atleast_2d(streams.first("pace of sites", len(self.names)))
        return mean, site_paces(shape, mean, self.counts, self.exposures, numbers), drift


@dataclass(frozen=True, eq=False)
class ContinuedRecruitment(RateRecruitment):
    """Each group is one site, or many taken together. Its calendar is 0 until the cut."""

    learned: LearnedPace
    records: Mapping[str, list[int]]
    """For a site whose pace is learned, the places of its records in `learned`."""
    past: Mapping[str, Ticks]
    """By site, when its patients so far were randomized."""
    cut: int

    def paces(self, streams: Streams) -> list[Floats]:
        """A site with no record keeps the plan's pace, scaled as the plan has done so far."""
        mean, own, drift = self.learned.draw(streams)
        if self.learned.prior.patients:
            planned = [drawn_paces(group, streams) * mean for group in self.groups]
        else:
            planned = super().paces(streams)
        paces = []
        for group, pace in zip(self.groups, planned, strict=True):
            if places := self.records.get(group.name):
                pace = group.rate * own[:, places].sum(axis=1, keepdims=True)
            paces.append(drift * pace)
        return paces

    def sites(self, streams: Streams) -> list[Site]:
        """Each site with its arrivals, those of the past first."""
        sites = []
        for group, site in zip(self.groups, super().sites(streams), strict=True):
            if len(past := self.past.get(group.name, np.zeros(0, np.int64))):
                site = site._replace(arrivals=chain([past[None].copy()], site.arrivals))
            opens = np.full(1, NEVER) if group.name == UNKNOWN_SITE else site.opens
            sites.append(site._replace(opens=opens, closes=np.maximum(site.closes, self.cut)))
        return sites
