"""Where replicates run: here, on local processes or on a Dask cluster, with the same results."""

import signal
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from functools import lru_cache
from importlib.metadata import version
from typing import Any

import cloudpickle

from trialconduct.core.errors import InputError, Problem
from trialconduct.core.measures import Columns
from trialconduct.study.replicates import Family, run_task

Task = tuple[Family, range]
Done = Iterator[tuple[Task, list[Columns]]]

_TASK_SECONDS = 0.5
# Below this much work, starting processes takes longer than they save.
_WORTH_WORKERS_SECONDS = 3.0
_PILOT, _COMPILED_PILOT = 4, 128
_MOST_ROWS = 20_000


class Workers(ExitStack):
    """`count` None is all cores, if the job is worth them."""

    def __init__(self, count: int | None, scheduler: str | None) -> None:
        super().__init__()
        self._count = count
        self._packed: dict[tuple[int, ...], tuple[Family, Any]] = {}
        self._pool: Any = None
        self._is_cluster = scheduler is not None
        if scheduler is not None:
            self._pool = self.enter_context(_connect(scheduler))

    def run(self, wanted: Sequence[Task]) -> Done:
        """Each variant's replicates come in order."""
        rest, seconds = [], 0.0
        for family, span in wanted:
            # The first replicate fails early if any will, and warms up; the next few give the pace.
            piloted = _COMPILED_PILOT if family.is_compiled else _PILOT
            for pilot in filter(None, (span[:1], span[1:piloted])):
                start = time.perf_counter()
                columns = run_task(family, pilot)
                each = max((time.perf_counter() - start) / len(pilot), 1e-7)
                yield (family, pilot), columns
            if left := span[piloted:]:
                seconds += each * len(left)
                size = min(int(_TASK_SECONDS / each), _MOST_ROWS // min(len(family.plans), 6))
                rest.append((family, left, size))
        shares = 8 if (has_pool := bool(rest) and self._has_pool(seconds)) else 1
        tasks = (
            (family, span[first : first + size])
            for family, span, most in rest
            for size in [max(1, min(most, len(span) // shares))]
            for first in range(0, len(span), size)
        )
        yield from self._on_pool(tasks) if has_pool else ((task, run_task(*task)) for task in tasks)

    def _has_pool(self, seconds: float) -> bool:
        if self._pool is None and (self._count or seconds > _WORTH_WORKERS_SECONDS):
            import loky

            self._count = self._count or loky.cpu_count()
            if self._count > 1:
                limits = dict.fromkeys(
                    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"
                )
                self._pool = loky.ProcessPoolExecutor(
                    self._count, env=limits, initializer=_ignore_ctrl_c
                )
                self.callback(self._pool.shutdown, kill_workers=True)
        return self._pool is not None

    def _on_pool(self, tasks: Iterator[Task]) -> Done:
        """Only a few tasks a worker are out at once, so that memory stays flat."""
        out: deque[tuple[Task, Any]] = deque()
        for task in tasks:
            out.append((task, self._pool.submit(_run_packed, self._pack(task[0]), task[1])))
            workers = sum(self._pool.nthreads().values()) if self._is_cluster else self._count
            while len(out) > 3 * (workers or 1):
                done, future = out.popleft()
                yield done, future.result()
        yield from ((done, future.result()) for done, future in out)

    def _pack(self, family: Family) -> Any:
        """The plans hold the data and the plugins' code, so workers need no files."""
        # The family is kept, so that no other plan can take the place of its own in memory.
        if (key := tuple(map(id, family.plans.values()))) not in self._packed:
            packed = version("trialconduct"), cloudpickle.dumps(family)
            # As a task's result it is sent once, and made again if the worker that holds it dies.
            sent = self._pool.submit(tuple, packed) if self._is_cluster else packed
            self._packed[key] = family, sent
        return self._packed[key][1]


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        mend = 'run: pip install "dask[distributed]"'
        raise InputError(Problem(("scheduler",), "Dask is not installed", mend)) from None
    try:
        return Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        what = f"no Dask scheduler answers at {scheduler} ({error})"
        raise InputError(Problem(("scheduler",), what, "start one, or check the address")) from None


@lru_cache(maxsize=4)
def _unpack(made_by: str, family: bytes) -> Family:
    if (own := version("trialconduct")) != made_by:
        what = f"a worker has trialconduct {own}, and this machine {made_by}"
        raise InputError(Problem(("scheduler",), what, "install the same version on both"))
    unpacked: Family = cloudpickle.loads(family)
    return unpacked


def _run_packed(packed: tuple[str, bytes], replicates: range) -> list[Columns]:
    return run_task(_unpack(*packed), replicates)


def _ignore_ctrl_c() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
