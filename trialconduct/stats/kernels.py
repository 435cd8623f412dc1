"""Formulas written once, as plain Python that numba can also compile."""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

_unregistered: list[Callable[..., Any]] = []


def kernel(function: Function) -> Function:
    """Mark a function that compiled code may call. It stays an ordinary function."""
    _unregistered.append(function)
    return function


@cache
def _compile(function: Callable[..., Any]) -> Any:
    import numba
    from numba.extending import register_jitable

    while _unregistered:
        register_jitable(_unregistered.pop())
    try:
        return numba.njit(cache=True)(function)
    except RuntimeError:  # no folder to keep the cache in
        return numba.njit(function)


def compiled(function: Function) -> Function:
    """The function as machine code. Only a trial that needs it pays for importing numba."""
    return cast(Function, _compile(function))
