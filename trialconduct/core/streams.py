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

from trialconduct.stats.arrays import Floats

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


def _uniform(key: tuple[int, int], replicate: int, purpose: str, chunk: int, rows: int) -> Floats:
    """One chunk of this replicate, and of those that follow it, which lie side by side."""
    state = _source.state
    counter = (replicate * _STEPS_PER_CHUNK, chunk, _code(purpose), 0)
    state["state"] = {"counter": counter, "key": key}  # type: ignore[typeddict-item]
    _source.bits.state = state
    return _source.random(rows * CHUNK)


class Streams:
    """The random numbers of one replicate."""

    size = CHUNK
    """How many numbers `uniform` gives."""

    def __init__(self, seed: int, replicate: int, member: int = 0) -> None:
        """`member` tells apart the patients of an N-of-1 series."""
        self._key, self._replicate = (seed, member), replicate

    @property
    def identity(self) -> tuple[int, int, int]:
        """The seed, replicate and member that these numbers follow from."""
        return self._key[0], self._replicate, self._key[1]

    def uniform(self, purpose: str, chunk: int = 0) -> Floats:
        """The purpose's numbers from index `chunk * CHUNK` on."""
        return _uniform(self._key, self._replicate, purpose, chunk, 1)

    def indices(self, chunk: int) -> NDArray[np.int64]:
        """The index of each number that `uniform` gives."""
        return np.arange(chunk * CHUNK, (chunk + 1) * CHUNK)

    def shared(self) -> "Streams":
        """Numbers that are the same in every replicate."""
        return Streams(self._key[0], 0)

    def first(self, purpose: str, size: int) -> Floats:
        """The purpose's first `size` numbers."""
        chunks = [self.uniform(purpose, chunk) for chunk in range(-(-size // CHUNK))]
        return np.concatenate(chunks)[:size]

    def sequence(self, purpose: str) -> Iterator[float]:
        """The purpose's numbers one by one, without end."""
        for chunk in count():
            yield from self.uniform(purpose, chunk).tolist()


class BlockStreams(Streams):
    """The same numbers for many replicates, in rising order, and `span` chunks at a time."""

    def __init__(self, seed: int, replicates: NDArray[np.int64], span: int = 1) -> None:
        super().__init__(seed, 0)
        self.replicates, self.span = replicates, span
        self.size = len(replicates) * span * CHUNK

    def uniform(self, purpose: str, chunk: int = 0) -> Floats:
        """One replicate's after another's."""
        chunks = [self._rows(purpose, each) for each in range(chunk, chunk + self.span)]
        return (chunks[0] if self.span == 1 else np.concatenate(chunks, axis=1)).ravel()

    def indices(self, chunk: int) -> NDArray[np.int64]:
        """The index of each number that `uniform` gives, within its own replicate."""
        return np.tile(np.arange(chunk * CHUNK, (chunk + self.span) * CHUNK), len(self.replicates))

    def one_chunk(self) -> "BlockStreams":
        """The same replicates' numbers, a single chunk at a time."""
        return BlockStreams(self._key[0], self.replicates)

    def shared(self) -> "BlockStreams":
        """A block of the same size, in which every replicate has the same numbers."""
        return BlockStreams(self._key[0], np.zeros_like(self.replicates), self.span)

    def first(self, purpose: str, size: int) -> Floats:
        """A row for each replicate."""
        chunks = [self._rows(purpose, chunk) for chunk in range(-(-size // CHUNK))]
        return np.concatenate(chunks, axis=1)[:, :size]

    def _rows(self, purpose: str, chunk: int) -> Floats:
        replicates = self.replicates
        first, stretch = int(replicates[0]), int(replicates[-1] - replicates[0]) + 1
        if stretch > 3 * len(replicates):
            return np.array(
                [_uniform(self._key, k, purpose, chunk, 1) for k in replicates.tolist()]
            )
        rows = _uniform(self._key, first, purpose, chunk, stretch).reshape(stretch, CHUNK)
        return rows if stretch == len(replicates) else rows[replicates - first]
