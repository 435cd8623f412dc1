"""Running replicates a block at a time, with what variants have in common laid out once."""

import math
import statistics
from collections.abc import Callable, Sequence
from itertools import groupby

import numpy as np

from trialconduct.core.rows import Columns, joined
from trialconduct.core.streams import CHUNK, BlockStreams
from trialconduct.core.units import NEVER
from trialconduct.fast.arrivals import lay_out_arrivals
from trialconduct.fast.paths import Paths
from trialconduct.fast.trials import Trials
from trialconduct.plan.finished import Finished
from trialconduct.plan.plan import Plan
from trialconduct.stats.arrays import Flags, Ints

# Patients in a block: enough to spread Python's cost thin, and few enough to stay in the cache.
_BLOCK_PATIENTS = 2**17
_FIRST_BLOCK = 32
_FEW_SITES, _MOST_CHUNKS = 24, 2**15

Measuring = Callable[[Finished], Sequence[Columns]]


def run_compiled(plans: Sequence[Plan], replicates: range, measure: Measuring) -> list[Columns]:
    """What `measure` makes of each plan's trials. The plans meet the same patients.

    Nobody knows how many patients a trial will need, so those that need more are laid out again.
    """
    # After freeing so much at once, glibc keeps a block's arrays for the next in place of
    # asking the system for fresh pages.
    np.empty(30 * 2**20, np.uint8)
    trials = [Trials(plan) for plan in plans]
    found: list[list[Columns]] = [[] for _ in plans]
    waiting = np.ones((len(plans), len(replicates)), bool)
    span = math.ceil(min(map(_least_patients, plans)) / CHUNK)
    while len(left := np.flatnonzero(waiting.any(axis=0))):
        size = _FIRST_BLOCK if len(left) > _most_rows(plans[0], span) else len(left)
        while len(left):
            places, left = np.split(left, [min(size, _most_rows(plans[0], span))])
            wanted = np.flatnonzero(waiting[:, places].any(axis=1)).tolist()
            ran = _run_block([trials[k] for k in wanted], places + replicates[0], span, measure)
            for k, (is_done, columns) in zip(wanted, ran, strict=True):
                is_new = is_done & waiting[k, places]
                waiting[k, places[is_new]] = False
                found[k].append({name: values[is_new] for name, values in columns.items()})
            if waiting[:, places].any(axis=0).mean() > 0.6:
                break
            size = len(left)
        span = math.ceil(1.5 * span)
    return [_in_order(joined(each)) for each in found]


def _least_patients(plan: Plan) -> int:
    """Where only its cap ends a trial, there is no need to try with fewer."""
    may_stop = plan.monitors and not plan.to_its_end
    is_cut = may_stop or plan.end.events < NEVER or plan.end.waits_for_limit
    if (is_cut and not plan.past) or not (patients := plan.design.most_patients):
        return max(plan.enrollment.patients_so_far, 1)
    failing = statistics.fmean(plan.enrollment.screen_failure)
    # So many arrivals fill nearly every trial, however its screening goes.
    arrivals = (patients + 3 * math.sqrt(patients * failing)) / (1 - failing)
    return min(math.ceil(arrivals), plan.most_arrivals)


def _most_rows(plan: Plan, span: int) -> int:
    columns = max((len(plan.design.covariates) + plan.balance.width) // 8, 1)
    # A very large trial has a stretch of arrivals for each chunk, so it too needs several rows.
    rows = max(_BLOCK_PATIENTS // CHUNK, min(_FIRST_BLOCK * span, _MOST_CHUNKS // 8)) // (
        span * columns
    )
    if (sites := len(plan.network.names)) > _FEW_SITES:
        # Python's cost is then by the site, and outweighs that of leaving the cache.
        rows = _MOST_CHUNKS // max(span * columns * 8, sites)
    return max(rows, 1)


def _run_block(
    trials: list[Trials], replicates: Ints, span: int, measure: Measuring
) -> list[tuple[Flags, Columns]]:
    """For each variant: which replicates had enough patients in `span` chunks, and every row."""
    first = trials[0].plan
    streams = BlockStreams(first.seed, replicates, span)
    looks_ahead = any(each.plan.design.max_patients == span * CHUNK for each in trials)
    arrivals, results = lay_out_arrivals(first, streams, looks_ahead), {}
    for _, sharing in groupby(sorted(trials, key=_path_of), key=_path_of):
        paths = None
        for each in sharing:
            paths = paths or Paths(each.plan, arrivals, streams)
            finished, has_enough_patients = each.play(paths)
            (columns,) = measure(finished)
            results[each] = has_enough_patients, columns | {"replicate": replicates}
    return [results[each] for each in trials]


def _path_of(trials: Trials) -> str:
    return trials.plan.fingerprint.path


def _in_order(columns: Columns) -> Columns:
    order = np.argsort(columns.pop("replicate"), kind="stable")
    return {name: values[order] for name, values in columns.items()}
