"""Local processes and a Dask cluster behind one face, each saying what went wrong with it."""

import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any, Protocol

from trialconduct.core.errors import InputError, Problem

_RESUMING = (
    "a run with --out has saved its finished replicates, and goes on from them "
    "unless it is given --overwrite"
)
_CONNECT_SECONDS, _ANSWER_SECONDS, _CHECK_EVERY_SECONDS = 10, 120, 2


class Pool(Protocol):
    """Somewhere to run tasks. Its own failures are raised as `InputError`, with a mend."""

    def size(self) -> int:
        """How many tasks can run at once."""

    def share(self, value: tuple[Any, ...]) -> Any:
        """What to give `submit` in place of an argument that many tasks have."""

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Start `function(*arguments)` on a worker, and give a future for `result`."""

    def result(self, future: Any) -> Any:
        """Wait for a task and give its value, or raise the error that it raised."""

    def close(self) -> None:
        """Let go of the workers, without waiting for unfinished tasks."""


class Processes:
    """A `Pool` of `count` processes on this machine, none of which outlives this one."""

    def __init__(self, count: int) -> None:
        import loky

        self._count = count
        # The system closes our end however we die, which tells the workers to go too.
        self._lifeline = multiprocessing.Pipe(duplex=False)
        limits = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
        self._executor = loky.ProcessPoolExecutor(
            count, env=limits, initializer=_serve_parent, initargs=self._lifeline[:1]
        )

    def size(self) -> int:
        """How many tasks can run at once: one in each process."""
        return self._count

    def share(self, value: tuple[Any, ...]) -> Any:
        """The value itself, which is sent again with every task."""
        return value

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Start `function(*arguments)` in a free process, and give its future."""
        with self._explaining():
            return self._executor.submit(function, *arguments)

    def result(self, future: Any) -> Any:
        """Wait for a task's value. Raises `InputError` if a worker was killed or crashed."""
        with self._explaining():
            return future.result()

    def close(self) -> None:
        """Kill the workers, whatever they are running."""
        self._executor.shutdown(kill_workers=True)
        for end in self._lifeline:
            end.close()

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        from loky.process_executor import TerminatedWorkerError

        try:
            yield
        except TerminatedWorkerError as error:
            what = "a worker process was killed or crashed, which is most often for lack of memory"
            mend = f"run it again, with fewer --workers if memory is short; {_RESUMING}"
            raise InputError(Problem((), what, mend)) from error


def _serve_parent(lifeline: Any) -> None:
    """The parent deals with Ctrl-C, and no worker outlives it."""

    def leave_with_parent() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=leave_with_parent, daemon=True).start()


class Cluster:
    """A `Pool` on the Dask scheduler at `address`. Raises `InputError` if none answers."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise _refusal(
                "Dask is not installed", 'run: pip install "dask[distributed]"'
            ) from None
        self._address, self._had_workers = address, True
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            what = f"no Dask scheduler answers at {address} ({error})"
            raise _refusal(what, "start one, or check the address") from None

    def size(self) -> int:
        """The threads that its workers have now. It warns when that falls to 0."""
        with self._explaining():
            threads: int = sum(self._client.nthreads(callback_timeout=_ANSWER_SECONDS).values())
        # It is no error, since a batch system may start the workers hours later.
        if self._had_workers and not threads:
            logging.getLogger("trialconduct").warning(
                f"The Dask scheduler at {self._address} has no workers, so the run is waiting."
                f" Start one with `dask worker {self._address} --nthreads 1`, or press Ctrl-C."
            )
        self._had_workers = threads > 0
        return threads

    def share(self, value: tuple[Any, ...]) -> Any:
        """A future that stands for the value in any task's arguments."""
        # As a task's result it is sent once, and made again if the worker that holds it dies.
        return self.submit(tuple, value)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Send `function(*arguments)` to the scheduler, and give its future."""
        with self._explaining():
            return self._client.submit(function, *arguments)

    def result(self, future: Any) -> Any:
        """Wait for a task's value, for as long as the scheduler answers.

        Raises `InputError` if the scheduler is lost, or if the task kills several workers in turn.
        """
        from distributed import KilledWorker

        while True:
            with self._explaining(), suppress(TimeoutError):
                failure = future.exception(timeout=_CHECK_EVERY_SECONDS)
                if failure is None:
                    return future.result(timeout=_CHECK_EVERY_SECONDS)
                break
            self.size()
        if isinstance(failure, KilledWorker):
            what = "several workers in turn were killed or crashed on the same replicates"
            mend = f"see their logs, give them more memory if it ran out, and rerun; {_RESUMING}"
            raise _refusal(what, mend) from failure
        if future.cancelled():
            raise self._lost() from failure
        return future.result()  # raises the task's own error

    def close(self) -> None:
        """Disconnect, and leave the cluster running."""

        # If the scheduler is gone, Dask would log a traceback over our own message.
        def has_no_traceback(record: logging.LogRecord) -> bool:
            return not record.exc_info

        (log := logging.getLogger("distributed.client")).addFilter(has_no_traceback)
        try:
            with suppress(OSError):
                self._client.close()
        finally:
            log.removeFilter(has_no_traceback)

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        """Around talk with the scheduler alone, so that no task's own error is blamed on it."""
        try:
            yield
        except Exception as error:
            # Dask has many classes for this, plain Exception among them.
            is_cut = isinstance(error, OSError | CancelledError)
            if is_cut or self._client.status != "running":
                raise self._lost() from error
            raise

    def _lost(self) -> InputError:
        what = f"the Dask scheduler at {self._address} stopped answering, or dropped the run"
        return _refusal(what, f"see that it is running, and run this again; {_RESUMING}")


def _refusal(what: str, mend: str) -> InputError:
    return InputError(Problem(("scheduler",), what, mend))
