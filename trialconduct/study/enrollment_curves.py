"""Enrollment over time, which a report lays out again for a run's first replicates."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from trialconduct.core.streams import CHUNK, BlockStreams
from trialconduct.core.units import NEVER, TICKS_PER_DAY
from trialconduct.engine.replicate import play
from trialconduct.fast.arrays import own
from trialconduct.fast.arrivals import lay_out_arrivals
from trialconduct.fast.enrollment import enroll
from trialconduct.fast.network import lay_out_entries
from trialconduct.fast.paths import Paths
from trialconduct.plan.plan import Plan
from trialconduct.scenario.load import Variant
from trialconduct.stats.arrays import Floats, Ints
from trialconduct.study.results import Study

_MOST_CURVES, _MOST_REPLAYED, _MOST_PATIENTS = 400, 60, 2_000_000


class Enrollment(NamedTuple):
    """One trial's enrollment, early stop included."""

    days: Floats
    """Of each randomization, in order."""
    sites: Ints
    """Where each of those patients came from."""
    opened: Floats
    """The day on which each site opened; infinite if it did not."""


def enrollments(study: Study, variant: Variant) -> list[Enrollment]:
    """Those of the run's first replicates."""
    plan, count = variant.plan, min(study.scenario.replicates, _MOST_CURVES)
    if not _follows_from_arrivals(plan):
        return [_replayed(plan, k + 1) for k in range(min(count, _MOST_REPLAYED))]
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
    pauses = any(monitor.pause_ticks is not None for monitor in plan.monitors)
    skips_batches = plan.past and plan.enrollment.batch_size
    return not (
        plan.design.is_platform or pauses or skips_batches or plan.randomizer.group_size > 1
    )


def _replayed(plan: Plan, replicate: int) -> Enrollment:
    ledger = play(replace(plan, randomization_test=None), replicate)[0].ledger
    opened = [ledger.opened_sites.get(site, np.inf) for site in range(len(plan.network.names))]
    return Enrollment(
        days=np.array([*ledger.randomized.values()]) / TICKS_PER_DAY,
        sites=np.array([ledger.site[patient] for patient in ledger.randomized], np.int64),
        opened=np.array(opened) / TICKS_PER_DAY,
    )
