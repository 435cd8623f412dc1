"""Running replicates a block at a time, with what variants have in common laid out once."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import groupby

import numpy as np

from trialconduct.core.rows import Columns, joined
from trialconduct.core.streams import CHUNK, BlockStreams
from trialconduct.fast.arrivals import Arrivals, lay_out_arrivals
from trialconduct.fast.handover import Played
from trialconduct.fast.paths import Paths
from trialconduct.fast.platform.candidates import Candidates
from trialconduct.fast.platform.scope import is_walked
from trialconduct.fast.platform.trials import play_platform
from trialconduct.fast.spans import BLOCK_PATIENTS, first_span_of
from trialconduct.fast.trials import play_two_arms
from trialconduct.plan.finished import Finished
from trialconduct.plan.plan import Plan
from trialconduct.stats.arrays import Flags, Ints

_FIRST_BLOCK = 32
_MOST_LEFT = 0.6
"""A span that leaves more than this share of trials short of patients is given up."""
_FEW_SITES, _MOST_CHUNKS = 24, 2**15

Measuring = Callable[[Finished], Sequence[Columns]]


def run_compiled(plans: Sequence[Plan], replicates: range, measure: Measuring) -> list[Columns]:
    """What `measure` makes of each plan's trials. The plans meet the same patients.

    Nobody knows how many patients a trial will need, so those that need more are laid out again.
    """
    # After freeing so much at once, glibc keeps a block's arrays for the next in place of
    # asking the system for fresh pages.
    np.empty(30 * 2**20, np.uint8)
    found: list[list[Columns]] = [[] for _ in plans]
    waiting = np.ones((len(plans), len(replicates)), bool)
    first = first_span_of(plans)
    span = first.chunks
    while len(left := np.flatnonzero(waiting.any(axis=0))):
        most = _most_rows(plans[0], span)
        # A small block shows whether a span that has not served before is worth going on with.
        is_tried = first.has_served and span == first.chunks
        size = most if is_tried or len(left) <= most else min(_FIRST_BLOCK, most)
        for places in np.split(left, range(size, len(left), most)):
            wanted = np.flatnonzero(waiting[:, places].any(axis=1)).tolist()
            ran = _run_block([plans[k] for k in wanted], places + replicates[0], span, measure)
            for k, (is_done, by_arm) in zip(wanted, ran, strict=True):
                found[k] += _those(is_done & waiting[k, places], by_arm)
                waiting[k, places[is_done]] = False
            is_too_short = waiting[:, places].any(axis=0).mean() > _MOST_LEFT
            if span == first.chunks and len(places) >= _FIRST_BLOCK:
                first.chunks, first.has_served = (
                    (_longer(span), False) if is_too_short else (span, True)
                )
            if is_too_short:
                break
        span = _longer(span)
    return [_in_order(joined(each)) for each in found]


def _longer(span: int) -> int:
    return math.ceil(1.5 * span)


def _those(is_kept: Flags, by_arm: list[Columns]) -> list[Columns]:
    kept = np.flatnonzero(is_kept)
    return [{name: values.take(kept) for name, values in each.items()} for each in by_arm]


def _most_rows(plan: Plan, span: int) -> int:
    columns = max((len(plan.design.covariates) + plan.balance.width + len(plan.arms) - 1) // 8, 1)
    # A very large trial has a stretch of arrivals for each chunk, so it too needs several rows.
    rows = max(BLOCK_PATIENTS // CHUNK, min(_FIRST_BLOCK * span, _MOST_CHUNKS // 8)) // (
        span * columns
    )
    if (sites := len(plan.network.names)) > _FEW_SITES:
        # Python's cost is then by the site, and outweighs that of leaving the cache.
        rows = _MOST_CHUNKS // max(span * columns * 8, sites)
    return max(rows, 1)


def _run_block(
    plans: list[Plan], replicates: Ints, span: int, measure: Measuring
) -> list[tuple[Flags, list[Columns]]]:
    """By variant: which replicates had enough patients in `span` chunks, and each arm's rows."""
    streams = BlockStreams(plans[0].seed, replicates, span)
    looks_ahead = any(each.design.max_patients == span * CHUNK for each in plans)
    arrivals, results = lay_out_arrivals(plans[0], streams, looks_ahead), {}
    in_turn = sorted(enumerate(plans), key=_path_of)
    for _, sharing in groupby(in_turn, key=_path_of):
        play = None
        for place, plan in sharing:
            play = play or _player(plan, arrivals, streams)
            finished, has_enough_patients = _with_its_companion(plan, play)
            rows = [each | {"replicate": replicates} for each in measure(finished)]
            results[place] = has_enough_patients, rows
    return [results[place] for place in range(len(plans))]


def _path_of(numbered: tuple[int, Plan]) -> str:
    return numbered[1].fingerprint.path


def _player(plan: Plan, arrivals: Arrivals, streams: BlockStreams) -> Callable[[Plan], Played]:
    """What plays this plan, and any other whose path is the same until a monitor stops it."""
    if is_walked(plan):
        return partial(play_platform, candidates=Candidates(plan, arrivals, streams))
    return partial(play_two_arms, paths=Paths(plan, arrivals, streams))


def _with_its_companion(plan: Plan, play: Callable[[Plan], Played]) -> Played:
    """Play the trials and, if the plan asks for it, play them again with no early stop."""
    played = play(plan)
    if not plan.to_its_end:
        return played
    unstopped = play(plan.to_its_end)
    return Played(
        played.finished._replace(to_its_end=unstopped.finished),
        played.has_enough_patients & unstopped.has_enough_patients,
    )


def _in_order(columns: Columns) -> Columns:
    """By replicate. Its arms stay in their order."""
    order = np.argsort(columns.pop("replicate"), kind="stable")
    return {name: values[order] for name, values in columns.items()}
