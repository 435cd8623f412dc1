"""Ctrl-C while numba compiles.

Python drops an exception that is raised in a callback from C or in a finalizer, and the compiler
runs many of both. So signals are held while it works, and acted on between its passes.
"""

import signal
import threading
from collections.abc import Callable
from types import FrameType

from numba.core import event

_Handler = Callable[[int, FrameType | None], object]


class _SignalHolder(event.Listener):  # type: ignore[misc]
    """Holds the main thread's signals while numba's compiler lock is taken."""

    def __init__(self) -> None:
        self._depth = 0
        self._handlers: dict[int, _Handler] = {}
        self._held: list[int] = []

    def on_start(self, started: event.Event) -> None:
        """Begin to hold signals at the outermost lock, and act on those held before each pass."""
        if not _gets_signals():
            return
        if started.kind == "numba:run_pass":
            self._deliver()
            return
        if not self._depth:
            handlers = ((number, signal.getsignal(number)) for number in signal.valid_signals())
            self._handlers = {number: each for number, each in handlers if callable(each)}
            for number in self._handlers:
                signal.signal(number, lambda caught, _: self._held.append(caught))
        self._depth += 1

    def on_end(self, ended: event.Event) -> None:
        """Once the outermost lock is released, restore the handlers and act on what was held."""
        if not _gets_signals() or ended.kind == "numba:run_pass" or not self._depth:
            return
        self._depth -= 1
        if not self._depth:
            for number, handler in self._handlers.items():
                signal.signal(number, handler)
            self._deliver()

    def _deliver(self) -> None:
        held, self._held = self._held, []
        for number in dict.fromkeys(held):
            self._handlers[number](number, None)


def hold_signals_while_compiling() -> None:
    """Make Ctrl-C take effect between numba's passes from now on. Call it once a process."""
    holder = _SignalHolder()
    for kind in ("numba:compiler_lock", "numba:run_pass"):
        event.register(kind, holder)


def _gets_signals() -> bool:
    return threading.current_thread() is threading.main_thread()
