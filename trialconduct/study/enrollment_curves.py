"""Enrollment over time, which the pages lay out again for a run's first replicates."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from trialconduct.core.streams import CHUNK, BlockStreams
from trialconduct.core.units import NEVER, TICKS_PER_DAY
from trialconduct.fast.arrays import own
from trialconduct.fast.arrivals import lay_out_arrivals
from trialconduct.fast.enrollment import enroll
from trialconduct.fast.network import lay_out_entries
from trialconduct.fast.paths import Paths
from trialconduct.plan.plan import Plan
from trialconduct.scenario.load import Variant
from trialconduct.stats.arrays import Floats, Ints
from trialconduct.study.replicates import run_one
from trialconduct.study.results import Study
from trialconduct.study.summary import PERCENTILES

_MOST_CURVES, _MOST_REPLAYED, _MOST_PATIENTS = 400, 60, 2_000_000
# A replay should come at once, so large trials give its plan fewer replicates.
_LEAST_FOR_A_PLAN, _PATIENTS_FOR_A_PLAN = 9, 25_000


class Enrollment(NamedTuple):
    """One trial's enrollment, early stop included."""

    days: Floats
    """Of each randomization, in order."""
    sites: Ints
    """Where each of those patients came from."""
    opened: Floats
    """The day on which each site opened; infinite if it did not."""


class Band(NamedTuple):
    """The number randomized by each of some days: the median, and the range of 4 trials in 5."""

    days: list[float]
    low: list[float]
    median: list[float]
    high: list[float]


def days_spanned(trials: list[Enrollment], points: int = 241) -> Floats:
    """Evenly spaced days, from day 0 until nearly all of these trials have their last patient."""
    ends = [each.days[-1] for each in trials if len(each.days)] or [1.0]
    return np.linspace(0, max(np.quantile(ends, 0.97), 1) * 1.08, points)


def enrollment_band(trials: list[Enrollment]) -> Band:
    """These trials' enrollment, at days close enough together to read any day's off."""
    days = days_spanned(trials, 601)
    counts = [np.searchsorted(each.days, days, "right") for each in trials]
    low, median, high = np.percentile(counts, PERCENTILES, axis=0).round(1).tolist()
    return Band(days.round(3).tolist(), low, median, high)


def unstopped_enrollments(variant: Variant, replicates: int) -> list[Enrollment]:
    """Those of the first replicates, with no run needed; with no early stop, if that is planned."""
    plan, patients = variant.plan.to_its_end or variant.plan, 0
    trials: list[Enrollment] = []
    for replicate in range(1, min(replicates, _MOST_REPLAYED) + 1):
        trials.append(_replayed(plan, variant.number, replicate))
        patients += len(trials[-1].days)
        if patients > _PATIENTS_FOR_A_PLAN and replicate >= _LEAST_FOR_A_PLAN:
            break
    return trials


def enrollments(study: Study, variant: Variant, most: int = _MOST_CURVES) -> list[Enrollment]:
    """Those of the run's first replicates."""
    plan, count = variant.plan, min(study.scenario.replicates, most)
    if not _follows_from_arrivals(plan):
        return [_replayed(plan, variant.number, k + 1) for k in range(min(count, _MOST_REPLAYED))]
    column, sites = study.store.columns(variant.number, count), len(plan.network.names)
    span = int(column("arrived").max()) // CHUNK + 1
    # An earlier version did not count the sites that opened.
    sites_opened = np.append(column("sites_opened")[:, 0], np.full(count, sites))
    count = max(min(count, _MOST_PATIENTS // CHUNK // (span + sites)), 1)
    streams = BlockStreams(plan.seed, np.arange(1, count + 1), span)
    entries = lay_out_entries(plan, streams)
    enrolled, trials = enroll(plan, entries, streams), []
    for row in range(count):
        total = int(column("randomized_total")[row, 0])
        who = slice(total) if enrolled.who is None else own(enrolled.who, row)[:total]
        opens = own(entries.opens, row)[:sites]
        # Sites open in the order of their days, until enrollment closes.
        first = np.argsort(opens)[: int(sites_opened[row])]
        opened = np.full(sites, np.inf)
        opened[first] = opens[first] / TICKS_PER_DAY
        days = own(enrolled.randomized, row)[:total] / TICKS_PER_DAY
        trials.append(Enrollment(days, own(entries.site, row)[who], opened))
    return trials


def event_days(study: Study) -> list[Floats]:
    """For a forecast: the days of all the events in its first futures, whatever its target."""
    plan = study.scenario.usual.plan
    arrivals = (plan.design.max_patients or 1) / (1 - max(plan.enrollment.screen_failure))
    span = int(1.2 * arrivals) // CHUNK + 1
    count = max(min(study.scenario.replicates, _MOST_CURVES, _MOST_PATIENTS // CHUNK // span), 1)
    streams = BlockStreams(plan.seed, np.arange(1, count + 1), span)
    reported = Paths(plan, lay_out_arrivals(plan, streams, False), streams).course.reported
    return [row[row < NEVER] / TICKS_PER_DAY for row in reported]


def _follows_from_arrivals(plan: Plan) -> bool:
    """Whether enrollment follows from the arrivals alone, up to where it is cut."""
    monitors = plan.all_monitors
    is_steered = plan.can_change or any(each.pause_ticks is not None for each in monitors)
    skips_batches = plan.past and plan.enrollment.batch_size
    return not (plan.design.is_platform or is_steered or skips_batches or plan.group_size > 1)


def _replayed(plan: Plan, variant: int, replicate: int) -> Enrollment:
    once = replace(plan, randomization_test=None, to_its_end=None, under={})
    ledger = run_one(once, variant, replicate)[0][0].ledger
    opened = [ledger.opened_sites.get(site, np.inf) for site in range(len(plan.network.names))]
    return Enrollment(
        days=np.array([*ledger.randomized.values()]) / TICKS_PER_DAY,
        sites=np.array([ledger.site[patient] for patient in ledger.randomized], np.int64),
        opened=np.array(opened) / TICKS_PER_DAY,
    )
