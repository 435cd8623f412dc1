"""Where replicates run: here, on local processes or on a Dask cluster, with the same results."""

import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from functools import lru_cache
from importlib.metadata import version
from typing import Any

import cloudpickle

from trialconduct.core.errors import InputError, Problem
from trialconduct.core.rows import Columns
from trialconduct.stats.small_jobs import is_small_job, small_job
from trialconduct.study.pools import Cluster, Pool, Processes
from trialconduct.study.replicates import Family, run_task

Task = tuple[Family, range]
Done = Iterator[tuple[Task, list[Columns]]]

_TASK_SECONDS = 0.5
# Below this much work, starting processes takes longer than they save.
_WORTH_WORKERS_SECONDS = 3.0
_PILOT, _COMPILED_PILOT = 4, 128
_MOST_ROWS = 20_000


class Workers(ExitStack):
    """Runs replicates, and closes its processes or its cluster's client on leaving a `with`.

    With a `scheduler` it uses that Dask cluster, and otherwise `count` processes. If that is None
    it uses all cores, once a job is long enough to be worth starting them.
    """

    def __init__(self, count: int | None, scheduler: str | None) -> None:
        super().__init__()
        self._count = count
        self._packed: dict[tuple[int, ...], tuple[Family, Any]] = {}
        self._pool: Pool | None = None
        if scheduler is not None:
            self._pool = self.enter_context(closing(Cluster(scheduler)))

    def run(self, wanted: Sequence[Task]) -> Done:
        """Simulate the wanted replicates, giving each stretch with its variants' columns.

        Each variant's replicates come in order, but different variants' may be interleaved.
        """
        rest, seconds = [], 0.0
        for family, span in wanted:
            # The first replicate fails early if any will, and warms up; the next few give the pace.
            piloted = _COMPILED_PILOT if family.gains_by_blocks else _PILOT
            for pilot in filter(None, (span[:1], span[1:piloted])):
                start = time.perf_counter()
                columns = run_task(family, pilot)
                seconds_each = max((time.perf_counter() - start) / len(pilot), 1e-7)
                yield (family, pilot), columns
            if left := span[piloted:]:
                seconds += seconds_each * len(left)
                size = min(
                    int(_TASK_SECONDS / seconds_each), _MOST_ROWS // min(len(family.plans), 6)
                )
                rest.append((family, left, size))
        pool = self._pool_for(seconds) if rest else None
        if pool:
            yield from self._run_on(pool, _split(rest, shares=8))
        else:
            yield from ((task, run_task(*task)) for task in _split(rest, shares=1))

    def _pool_for(self, seconds: float) -> Pool | None:
        if self._pool is None and (self._count or seconds > _WORTH_WORKERS_SECONDS):
            import loky

            self._count = self._count or loky.cpu_count()
            if self._count > 1:
                self._pool = self.enter_context(closing(Processes(self._count)))
        return self._pool

    def _run_on(self, pool: Pool, tasks: Iterator[Task]) -> Done:
        """Only a few tasks a worker are out at once, so that memory stays flat."""
        pending: deque[tuple[Task, Any]] = deque()
        for task in tasks:
            family, span = task
            future = pool.submit(_run_packed, self._pack(pool, family), span, is_small_job())
            pending.append((task, future))
            most = 3 * (pool.size() or 1)
            while len(pending) > most:
                done, future = pending.popleft()
                yield done, pool.result(future)
        yield from ((done, pool.result(future)) for done, future in pending)

    def _pack(self, pool: Pool, family: Family) -> Any:
        """The plans hold the data and the plugins' code, so workers need no files."""
        # The family is kept, so that no other plan can take the place of its own in memory.
        if (key := tuple(map(id, family.plans.values()))) not in self._packed:
            packed = version("trialconduct"), cloudpickle.dumps(family)
            self._packed[key] = family, pool.share(packed)
        return self._packed[key][1]


def _split(work: Sequence[tuple[Family, range, int]], shares: int) -> Iterator[Task]:
    """Each range in about `shares` tasks, or in more to keep to the size that comes with it."""
    for family, span, most in work:
        size = max(1, min(most, len(span) // shares))
        for first in range(0, len(span), size):
            yield family, span[first : first + size]


@lru_cache(maxsize=4)
def _unpack(made_by: str, family: bytes) -> Family:
    if (own := version("trialconduct")) != made_by:
        what = f"a worker has trialconduct {own}, and this machine {made_by}"
        raise InputError(Problem(("scheduler",), what, "install the same version on both"))
    unpacked: Family = cloudpickle.loads(family)
    return unpacked


def _run_packed(packed: tuple[str, bytes], replicates: range, is_small: bool) -> list[Columns]:
    with small_job(is_small):
        return run_task(_unpack(*packed), replicates)
