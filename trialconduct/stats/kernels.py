"""Formulas written once, as plain Python that numba can also compile."""

import hashlib
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

_kernels: set[Callable[..., Any]] = set()
_inlined: set[Callable[..., Any]] = set()
_unregistered: list[Callable[..., Any]] = []
# Each is called, and then dropped, when something has to be compiled that no cache holds.
on_compiling: list[Callable[[], object]] = []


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
    return cast(Function, _compile(function))


@cache
def _compile(function: FunctionType) -> Any:
    from numba.extending import register_jitable

    from trialconduct.stats.kernel_cache import CachedKernel

    while _unregistered:
        each = _unregistered.pop()
        options = {"forceinline": True, "_nrt": False} if each in _inlined else {}
        register_jitable(error_model="numpy", **options)(each)
    # numba's cache goes by the name, and sees no change to a kernel that this one calls.
    renamed = FunctionType(function.__code__, function.__globals__, closure=function.__closure__)
    digest = hashlib.sha256("".join(sorted(set(_ingredients(function)))).encode()).hexdigest()
    renamed.__qualname__ = f"{function.__name__}_{digest[:16]}"
    _listen_to_compiler()
    return CachedKernel(renamed)


@cache
def _listen_to_compiler() -> None:
    from numba.core import event

    from trialconduct.stats.interrupts import hold_signals_while_compiling

    class Listener(event.Listener):  # type: ignore[misc]
        """Runs and empties `on_compiling` when numba starts to compile."""

        def on_start(self, _: object) -> None:
            """Call each waiting callback once, the latest first."""
            while on_compiling:
                on_compiling.pop()()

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
