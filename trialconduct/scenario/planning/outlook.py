"""A rough idea of how long a plan takes, got quickly and without playing a trial."""

import math
import statistics
from typing import NamedTuple

import numpy as np

from trialconduct.core.design import CONTROL
from trialconduct.core.streams import CHUNK, BlockStreams
from trialconduct.core.units import NEVER, TICKS_PER_DAY, Ticks
from trialconduct.fast.network import lay_out_entries
from trialconduct.patients.survival import Steps
from trialconduct.plan import draws
from trialconduct.plan.effects import VaryingEffect
from trialconduct.plan.plan import Plan
from trialconduct.scenario.planning.effects import typical_effect
from trialconduct.stats.arrays import Floats

_CALENDARS, _CHUNKS_OF_PATIENTS = 5, 32
_MOST_ARRIVALS = 50_000


class Outlook(NamedTuple):
    """The expected size and length of a trial that no monitor stops.

    It is for warnings, and is good to about a tenth.
    """

    patients: int
    enrollment_days: float
    """To the last patient in."""
    end_days: float
    outcomes: float
    """Those that the patients would give if they were followed for ever."""
    outcomes_at_end: float


def outlook(plan: Plan) -> Outlook | None:
    """What to expect of this plan, going by a few calendars of arrivals.

    It is None for a platform, an N-of-1 trial or one under way, where the number of patients is
    open or huge, and where nobody arrives.
    """
    design, end = plan.design, plan.end
    eligible = 1 - statistics.fmean(plan.enrollment.screen_failure)
    if plan.n_of_1 or plan.past or design.is_platform or not design.most_patients:
        return None
    arrivals = min(math.ceil((design.max_patients or NEVER) / eligible), design.supply or NEVER)
    if arrivals > _MOST_ARRIVALS or not len(entries := _entries(plan, arrivals)):
        return None
    patients = max(min(round(len(entries) * eligible), design.most_patients), 1)
    reports, sampled = _reports(plan, entries)
    outcomes_per_report = patients / sampled
    outcomes = len(reports) * outcomes_per_report

    def tick_of(count: float) -> int:
        place = int(count / outcomes_per_report)
        return int(reports[place]) if place < len(reports) else NEVER

    # Of n outcomes, the last comes about when all but 0.7 of them are expected.
    last_outcome = tick_of(max(outcomes - 0.7, 0)) if len(reports) else entries[-1]
    choose = max if end.look.both else min
    ends = min(
        max(last_outcome, entries[-1]),
        tick_of(end.events),
        int(entries[-1]) + end.follow_up,
        choose(tick_of(end.look.outcomes), end.look.tick),
        end.time_limit,
        *(final.tick for final in plan.foreseen_end().values()),
    )
    enrolled = min(int(entries[-1]), ends)
    at_end = int(np.searchsorted(reports, ends, side="right")) * outcomes_per_report
    return Outlook(patients, enrolled / TICKS_PER_DAY, ends / TICKS_PER_DAY, outcomes, at_end)


def _entries(plan: Plan, count: int) -> Ticks:
    """The median time of each arrival, as far as arrivals go."""
    streams = BlockStreams(0, np.arange(_CALENDARS), math.ceil(count / CHUNK))
    arrived = lay_out_entries(plan, streams).arrived[:, :count]
    medians: Ticks = np.sort(arrived, axis=0)[len(arrived) // 2]
    return medians[medians < NEVER]


def _reports(plan: Plan, entries: Ticks) -> tuple[Ticks, int]:
    """When many typical patients, spread over these entries, give an outcome; and their number."""
    streams = BlockStreams(0, np.zeros(1, np.int64), _CHUNKS_OF_PATIENTS)
    drawn = draws.draw_patients(plan, streams, 0)
    treated = drawn.allocation < plan.design.share_of(1)
    effects: Floats | Steps = np.where(treated, typical_effect(plan.effects[1], plan.design), 0.0)
    if isinstance(varying := plan.effects[1], VaryingEffect):
        effects = varying.of_patients(_with_sites(plan, drawn.patients.baselines), treated)
    loss = drawn.loss
    if plan.own_outcomes:
        by_arm = (draws.draw_on_arm(plan, arm, streams, 0, drawn.patients) for arm in (1, CONTROL))
        loss = np.where(treated, *(own for _, own in by_arm))
    lags = draws.draw_lags(plan, streams, 0)
    wait, _, lost, _ = draws.fates(plan, drawn.outcome_draw, drawn.predictor, effects, loss, lags)
    reported = entries[np.arange(streams.size) * len(entries) // streams.size] + wait
    return np.sort(reported[np.logical_not(lost) & (reported < NEVER)]), streams.size


def _with_sites(plan: Plan, baselines: Floats) -> Floats:
    """The baselines with any site and country that accrual gives, taking sites as equal in size."""
    if not plan.network.names:
        return baselines
    sites = np.arange(len(baselines)) % len(plan.network.names)
    return np.column_stack([baselines, plan.network.baselines[sites]])
