"""Random numbers that depend only on (seed, replicate, purpose, index).

Every draw is one uniform number, turned into anything else by an inverse distribution function.
So a patient uses the same numbers however the rest of the trial goes, and a what-if that
lengthens delays lengthens each patient's delay.
"""

import hashlib
import threading
from collections.abc import Iterator
from functools import cache
from itertools import count

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

CHUNK = 256
_STEPS_PER_CHUNK = CHUNK // 4  # Philox gives four numbers a step


class _Source(threading.local):
    """One generator a thread: pointing it elsewhere is far cheaper than making a new one."""

    def __init__(self) -> None:
        self.bits = np.random.Philox(0)
        self.state = self.bits.state
        self.random = np.random.Generator(self.bits).random


_source = _Source()


@cache
def _code(purpose: str) -> int:
    return int.from_bytes(hashlib.blake2b(purpose.encode(), digest_size=8).digest(), "little")


class Streams:
    """The random numbers of one replicate."""

    def __init__(self, seed: int, replicate: int, member: int = 0) -> None:
        """`member` tells apart the patients of an N-of-1 series."""
        self._key = (seed, member)
        self._start = replicate * _STEPS_PER_CHUNK

    def uniform(self, purpose: str, chunk: int = 0) -> Floats:
        """The purpose's numbers from index `chunk * CHUNK` on, CHUNK of them."""
        state = _source.state
        counter = (self._start, chunk, _code(purpose), 0)
        state["state"] = {"counter": counter, "key": self._key}  # type: ignore[typeddict-item]
        _source.bits.state = state
        return _source.random(CHUNK)

    def shared(self) -> "Streams":
        """Numbers that are the same in every replicate."""
        return Streams(self._key[0], 0)

    def first(self, purpose: str, size: int) -> Floats:
        chunks = [self.uniform(purpose, chunk) for chunk in range(-(-size // CHUNK))]
        return np.concatenate(chunks)[:size]

    def sequence(self, purpose: str) -> Iterator[float]:
        """The purpose's numbers one by one, without end."""
        for chunk in count():
            yield from self.uniform(purpose, chunk).tolist()
