"""A small job leaves its kernels to Python, for as long as compiling them would have taken.

Nobody knows beforehand which is quicker, but in this way it waits at most about twice as long as
it must. The numbers are the same either way (`stats/uncompiled.py`).
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

LOADING_SECONDS = 0.5
"""What it takes to import numba, and to load compiled code from its cache."""

_is_small: ContextVar[bool | None] = ContextVar("is_small", default=None)


@contextmanager
def small_job(is_small: bool = True) -> Iterator[None]:
    """Say whether the work inside is little enough that it may do without the compiler.

    No part of a large job is small, since the rest of it will want the same code.
    """
    token = _is_small.set(is_small and _is_small.get() is not False)
    try:
        yield
    finally:
        _is_small.reset(token)


def is_small_job() -> bool:
    """Whether the work in hand may do without the compiler."""
    return bool(_is_small.get())


def compiling_seconds(kernels: int) -> float:
    """Roughly how long it takes to compile so many kernels that call one another."""
    return 0.5 + 0.2 * kernels
