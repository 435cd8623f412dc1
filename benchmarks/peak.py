"""The peak memory of a job, in a process that does nothing else. It does not run on Windows."""

import multiprocessing
import resource
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any


def seconds_and_megabytes(job: Callable[..., float], *arguments: Any) -> tuple[float, float]:
    """The job times itself, so that it can leave out its warm-up."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(job, *arguments).result(), process.submit(_megabytes).result()


def _megabytes() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 2**20
