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
from trialconduct.engine.plan import Plan
from trialconduct.study.replicates import Columns, run_task

Task = tuple[int, range]

_TASK_SECONDS = 0.5
# Below this much work, starting processes takes longer than they save.
_WORTH_WORKERS_SECONDS = 3.0
_PILOT = 4


class Workers(ExitStack):
    """`count` None is all cores, if the job is worth them."""

    def __init__(self, plans: Sequence[Plan], count: int | None, scheduler: str | None) -> None:
        super().__init__()
        self._plans, self._count = plans, count
        self._packed: dict[int, Any] = {}
        self._pool: Any = None
        self._is_cluster = scheduler is not None
        if scheduler is not None:
            self._pool = self.enter_context(_connect(scheduler))

    def run(self, wanted: Sequence[Task]) -> Iterator[tuple[Task, Columns]]:
        """Each variant's replicates come in order."""
        rest, seconds = [], 0.0
        for variant, span in wanted:
            # The first replicate fails early if any will, and warms up; the next few give the pace.
            for pilot in filter(None, (span[:1], span[1:_PILOT])):
                start = time.perf_counter()
                columns = run_task(self._plans[variant - 1], variant, pilot)
                each = max((time.perf_counter() - start) / len(pilot), 1e-5)
                yield (variant, pilot), columns
            if left := span[_PILOT:]:
                seconds += each * len(left)
                rest.append((variant, left, max(1, min(int(_TASK_SECONDS / each), len(left) // 8))))
        tasks = (
            (variant, span[first : first + size])
            for variant, span, size in rest
            for first in range(0, len(span), size)
        )
        if rest and self._has_pool(seconds):
            yield from self._on_pool(tasks)
        else:
            for variant, span in tasks:
                yield (variant, span), run_task(self._plans[variant - 1], variant, span)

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

    def _on_pool(self, tasks: Iterator[Task]) -> Iterator[tuple[Task, Columns]]:
        """Only a few tasks a worker are out at once, so that memory stays flat."""
        out: deque[tuple[Task, Any]] = deque()
        for task in tasks:
            out.append((task, self._pool.submit(_run_packed, self._pack(task[0]), *task)))
            workers = sum(self._pool.nthreads().values()) if self._is_cluster else self._count
            while len(out) > 8 * (workers or 1):
                done, future = out.popleft()
                yield done, future.result()
        yield from ((done, future.result()) for done, future in out)

    def _pack(self, variant: int) -> Any:
        """The plan holds the data and the plugins' code, so workers need no files."""
        if variant not in self._packed:
            packed = version("trialconduct"), cloudpickle.dumps(self._plans[variant - 1])
            # As a task's result it is sent once, and made again if the worker that holds it dies.
            self._packed[variant] = self._pool.submit(tuple, packed) if self._is_cluster else packed
        return self._packed[variant]


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        mend = 'in the clone, run: pip install ".[cluster]"'
        raise InputError(Problem(("scheduler",), "Dask is not installed", mend)) from None
    try:
        return Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        what = f"no Dask scheduler answers at {scheduler} ({error})"
        raise InputError(Problem(("scheduler",), what, "start one, or check the address")) from None


@lru_cache(maxsize=4)
def _unpack(made_by: str, plan: bytes) -> Plan:
    if (own := version("trialconduct")) != made_by:
        what = f"a worker has trialconduct {own}, and this machine {made_by}"
        raise InputError(Problem(("scheduler",), what, "install the same version on both"))
    unpacked: Plan = cloudpickle.loads(plan)
    return unpacked


def _run_packed(packed: tuple[str, bytes], variant: int, replicates: range) -> Columns:
    return run_task(_unpack(*packed), variant, replicates)


def _ignore_ctrl_c() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
