"""Formulas written once, as plain Python that numba can also compile."""

import hashlib
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from types import CodeType, FunctionType
from typing import TYPE_CHECKING, Any, TypeVar, cast

from trialconduct.stats.small_jobs import LOADING_SECONDS, compiling_seconds, is_small_job
from trialconduct.stats.uncompiled import NeedsCompilingError, Uncompiled

if TYPE_CHECKING:
    from trialconduct.stats.kernel_cache import CachedKernel

Function = TypeVar("Function", bound=Callable[..., Any])

_kernels: set[Callable[..., Any]] = set()
_inlined: set[Callable[..., Any]] = set()
_unregistered: list[Callable[..., Any]] = []
_called_from_python: dict[FunctionType, "CachedKernel"] = {}
# Each is told of a kernel that has to be compiled, and whether its code can be kept for next time.
on_compiling: list[Callable[[FunctionType, bool], object]] = []


def kernel(function: Function) -> Function:
    """Mark a function that compiled code may call. It stays an ordinary function."""
    _kernels.add(function)
    _unregistered.append(function)
    return function


def inlined(function: Function) -> Function:
    """Mark a kernel for an inner loop. It must make no array, since it counts no references."""
    _inlined.add(function)
    return kernel(function)


def compiled(function: Function) -> Function:
    """The function as machine code. Only a trial that needs it pays for importing numba."""
    return cast(Function, _on_demand(function))


def uncompiled(function: FunctionType) -> Uncompiled:
    """The kernel for Python to run, with its machine code's results; else `NeedsCompilingError`."""
    return Uncompiled(function, _kernels)


class _OnDemand:
    """A kernel that is compiled when it is first called, unless the job is a small one."""

    seconds_of_all = 0.0

    def __init__(self, function: FunctionType) -> None:
        self._function, self._seconds, self._is_left_to_python = function, 0.0, True

    def __call__(self, *arguments: Any) -> Any:
        """Run the kernel, in whichever form is worth its while."""
        if self._is_left_to_python:
            with suppress(NeedsCompilingError):
                for seconds in self._allowances() if is_small_job() else ():
                    with suppress(TimeoutError):
                        return self._in_python(arguments, seconds)
            self._is_left_to_python = False
        return self._machine_code(*arguments)

    def _allowances(self) -> Iterator[float]:
        """How long Python may take: before the cache is looked at, and then if it lacks this."""
        if "numba" not in sys.modules:
            yield LOADING_SECONDS - _OnDemand.seconds_of_all
        if not self._machine_code.was_cached:
            yield compiling_seconds(self._uncompiled.kernel_count) - self._seconds

    def _in_python(self, arguments: tuple[Any, ...], allowance: float) -> Any:
        start = time.thread_time()
        try:
            return self._uncompiled.run(arguments, allowance)
        finally:
            seconds = time.thread_time() - start
            self._seconds += seconds
            _OnDemand.seconds_of_all += seconds

    @cached_property
    def _uncompiled(self) -> Uncompiled:
        return uncompiled(self._function)

    @cached_property
    def _machine_code(self) -> "CachedKernel":
        return _compile(self._function)


_on_demand = cache(_OnDemand)


def _compile(function: FunctionType) -> "CachedKernel":
    from numba.extending import register_jitable

    from trialconduct.stats.kernel_cache import CachedKernel

    while _unregistered:
        each = _unregistered.pop()
        options = {"forceinline": True, "_nrt": False} if each in _inlined else {}
        # Nothing calls a kernel from C, and a wrapper for that takes a quarter of the compiling.
        register_jitable(error_model="numpy", no_cfunc_wrapper=True, **options)(each)
    # numba's cache goes by the name, and sees no change to a kernel that this one calls.
    renamed = FunctionType(function.__code__, function.__globals__, closure=function.__closure__)
    digest = hashlib.sha256("".join(sorted(set(_ingredients(function)))).encode()).hexdigest()
    renamed.__qualname__ = f"{function.__name__}_{digest[:16]}"
    _listen_to_compiler()
    _called_from_python[renamed] = made = CachedKernel(renamed)
    return made


@cache
def _listen_to_compiler() -> None:
    from numba.core import event

    from trialconduct.stats.interrupts import hold_signals_while_compiling

    class Listener(event.Listener):  # type: ignore[misc]
        """Tells `on_compiling` when numba starts on a kernel that Python has called."""

        def on_start(self, started: event.Event) -> None:
            """Pass over the kernels that it calls in turn, and other people's functions."""
            function = started.data["dispatcher"].py_func
            if function in _called_from_python:
                for tell in on_compiling:
                    tell(function, _called_from_python[function].is_kept)

        def on_end(self, _: object) -> None:
            """Do nothing; numba requires the method."""

    event.register("numba:compile", Listener())
    hold_signals_while_compiling()


def _ingredients(function: FunctionType) -> Iterator[str]:
    """The source and the constants of this kernel, and of all that it calls."""
    yield function.__name__ + _source_digest(function.__code__.co_filename)
    used = [function.__globals__.get(name) for name in _names(function.__code__)]
    for value in used + [cell.cell_contents for cell in function.__closure__ or ()]:
        if isinstance(value, FunctionType) and value in _kernels:
            yield from _ingredients(value)
        elif isinstance(value, int | float | tuple):
            yield repr(value)
        elif isinstance(value, type) and issubclass(value, tuple):
            yield repr(getattr(value, "_fields", ()))


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)


@cache
def _source_digest(file: str) -> str:
    return hashlib.sha256(Path(file).read_bytes()).hexdigest()
