"""Running replicates, here or on worker processes, with the same results either way."""

import gc
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache

import cloudpickle
import numpy as np

from trialconduct.core.errors import MethodError, ReplicateError
from trialconduct.core.measures import Row
from trialconduct.core.methods import is_plugin
from trialconduct.core.streams import Floats
from trialconduct.engine.measures import measure
from trialconduct.engine.plan import Plan
from trialconduct.engine.series import run_series
from trialconduct.engine.trial import Recorder, Trial

Columns = dict[str, Floats]
Task = tuple[int, range]

_TASK_SECONDS = 0.25
# Below this much work, starting workers takes longer than they save.
_WORTH_WORKERS_SECONDS = 3.0


def run_one(
    plan: Plan, variant: int, replicate: int, recorder: Recorder | None = None
) -> tuple[list[Trial], list[Row]]:
    """Only a series has more than one trial."""
    try:
        if plan.series:
            trials, pooled = run_series(plan, replicate, recorder)
            rows = {1: pooled}
        else:
            trials = [Trial(plan, replicate, recorder).run()]
            rows = measure(trials[0])
    except Exception as error:
        raise _failure(error, plan, variant, replicate) from error
    place = {"variant": variant, "replicate": replicate}
    return trials, [row | place | {"arm": arm} for arm, row in rows.items()]


def _failure(error: Exception, plan: Plan, variant: int, replicate: int) -> ReplicateError:
    methods = [plan.randomizer, *(monitor.kind for monitor in plan.monitors)]
    modules = {method.__module__ for method in methods if is_plugin(method)}
    # SimPy raises a copy of a process's error, with the original as its cause.
    cause: BaseException = error
    while type(cause.__cause__) is type(error):
        cause = cause.__cause__
    places = [
        f"{frame.f_globals.get('__file__', frame.f_code.co_filename)}, line {line}: "
        for frame, line in traceback.walk_tb(cause.__traceback__)
        if frame.f_globals.get("__name__") in modules
    ]
    if isinstance(error, MethodError):
        return ReplicateError(str(error), variant, replicate, in_plugin=True)
    what = f"{''.join(places[-1:])}{type(cause).__name__}: {cause}"
    return ReplicateError(what, variant, replicate, in_plugin=bool(places))


def as_columns(rows: Sequence[Row]) -> Columns:
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: np.array([row.get(name, np.nan) for row in rows], np.float64) for name in names}


def _run_task(plan: Plan, variant: int, replicates: range) -> Columns:
    # A trial makes thousands of short-lived objects, and sweeping every 700 costs a sixth of it.
    thresholds = gc.get_threshold()
    gc.set_threshold(20_000, *thresholds[1:])
    try:
        rows = []
        for replicate in replicates:
            trials, own = run_one(plan, variant, replicate)
            rows += own
            for trial in trials:
                trial.release()
        return as_columns(rows)
    finally:
        gc.set_threshold(*thresholds)


_unpack = lru_cache(maxsize=4)(cloudpickle.loads)


def _run_packed(plan: bytes, variant: int, replicates: range) -> Columns:
    return _run_task(_unpack(plan), variant, replicates)


def run_replicates(
    plans: Sequence[Plan], replicates: int, workers: int | None, advance: Callable[[int], None]
) -> Iterator[Columns]:
    """Rows in chunks, in no fixed order. `workers` None: all cores, if the job is worth them."""
    tasks, seconds = [], 0.0
    for variant, plan in enumerate(plans, 1):
        # The first replicate fails early if any will, and warms up; the next few give the pace.
        pilot = min(replicates, 4)
        yield _run_task(plan, variant, range(1, 2))
        start = time.perf_counter()
        yield _run_task(plan, variant, range(2, pilot + 1))
        each = max((time.perf_counter() - start) / 3, 1e-5)
        advance(pilot)
        seconds += each * (replicates - pilot)
        size = max(1, min(int(_TASK_SECONDS / each), replicates // 8))
        starts = range(pilot + 1, replicates + 1, size)
        tasks += [(variant, range(first, min(first + size, replicates + 1))) for first in starts]

    if workers is None and seconds > _WORTH_WORKERS_SECONDS:
        from loky import cpu_count

        workers = cpu_count()
    if workers and workers > 1 and tasks:
        results = _on_workers(plans, tasks, min(workers, len(tasks)))
    else:
        results = (_run_task(plans[variant - 1], variant, span) for variant, span in tasks)
    for (_, span), columns in zip(tasks, results, strict=True):
        advance(len(span))
        yield columns


def _on_workers(plans: Sequence[Plan], tasks: list[Task], workers: int) -> Iterator[Columns]:
    from loky import ProcessPoolExecutor

    packed = [cloudpickle.dumps(plan) for plan in plans]
    one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    pool = ProcessPoolExecutor(workers, env=one_thread, initializer=_leave_interrupts_to_parent)
    try:
        futures = [pool.submit(_run_packed, packed[v - 1], v, span) for v, span in tasks]
        futures.reverse()
        while futures:
            yield futures.pop().result()
    finally:
        pool.shutdown(kill_workers=True)


def _leave_interrupts_to_parent() -> None:
    import signal

    signal.signal(signal.SIGINT, signal.SIG_IGN)
