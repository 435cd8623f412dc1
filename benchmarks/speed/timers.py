"""Timing trials in this process. The release runs this too, so it keeps to `load` and `run`."""

import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import trialconduct
from benchmarks.speed.workload import Timer

_FEWEST = 2


def seconds(job: Callable[[], object], clock: Callable[[], float] = time.process_time) -> float:
    with _compiling():
        start = clock()
        job()
        return clock() - start


def _compiling() -> AbstractContextManager[None]:
    """Has even a short run use compiled code, so that a warm-up does. The release always does."""
    if not find_spec("trialconduct.stats.small_jobs"):
        return nullcontext()
    return import_module("trialconduct.stats.small_jobs").small_job(False)


def replicates_for_a_round(seconds_for: Callable[[int], float]) -> int:
    """Enough for a second, or for up to four if a run's fixed cost would otherwise weigh much."""
    seconds_for(_FEWEST)
    fixed, replicates = seconds_for(_FEWEST), _FEWEST
    telling, extra = max(0.2, fixed / 2), 0.0
    while extra < telling:
        replicates *= 4 if extra < telling / 2 else 2
        extra = seconds_for(replicates) - fixed
        if extra >= telling:  # it may have spent the time on compiling
            extra = seconds_for(replicates) - fixed
    wanted = min(max(10 * fixed, 1), 4)
    return max(_FEWEST, round(wanted * (replicates - _FEWEST) / extra))


def paced(job: Callable[[int], object]) -> Timer:
    """Milliseconds a replicate, of a job that does as many as it is told."""
    replicates = replicates_for_a_round(lambda count: seconds(lambda: job(count)))
    return lambda: 1000 * seconds(lambda: job(replicates)) / replicates


def replicate_timer(file: Path, settings: dict[str, Any], engine: str = "auto") -> Timer:
    """Milliseconds for one replicate of all the what-if variants."""
    loaded = trialconduct.load(file, set=settings)
    return paced(lambda count: trialconduct.run(loaded, replicates=count, workers=1, engine=engine))


def trial_timer(file: Path, settings: dict[str, Any]) -> Timer:
    """Milliseconds a trial, which is a replicate of one variant."""
    variants = len(trialconduct.load(file, set=settings).variants)
    timer = replicate_timer(file, settings)
    return lambda: timer() / variants


def large_trial_timer(file: Path, settings: dict[str, Any], patients: int) -> Timer:
    """Milliseconds for one trial that is too long to repeat. A small one warms it up."""

    def run(size: int) -> None:
        sized = settings | {"accrual.max_patients": size}
        trialconduct.run(file, set=sized, replicates=1, workers=1)

    seconds(lambda: run(min(patients, 500)))
    return lambda: 1000 * seconds(lambda: run(patients))
