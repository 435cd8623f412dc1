"""Random numbers that depend only on (seed, replicate, purpose, index).

Every draw is one uniform number, turned into anything else by an inverse distribution function.
So a patient uses the same numbers however the rest of the trial goes, and a what-if that
lengthens delays lengthens each patient's delay.
"""

import hashlib
import threading
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import count

import numpy as np
from numpy.typing import NDArray

from trialconduct.stats.arrays import Floats, Ints
from trialconduct.stats.break_even import BreakEven
from trialconduct.stats.kernels import compiled, kernel
from trialconduct.stats.philox import STEP, Word, Words, fill_uniform

CHUNK = 256
_STEPS_PER_CHUNK = CHUNK // STEP
_MOVING = 4
"""Pointing numpy's generator elsewhere takes as long as drawing so many chunks."""
_COMPILED_SHARE = 0.6
"""Of numpy's time for a number, what the compiled generator takes."""


class _Source(threading.local):
    """One generator a thread: pointing it elsewhere is far cheaper than making a new one."""

    def __init__(self) -> None:
        self.bits = np.random.Philox(0)
        self.state = self.bits.state
        self.random = np.random.Generator(self.bits).random


_source, _break_even = _Source(), BreakEven()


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


def _runs(seed: int, replicates: Ints, codes: Words, firsts: Ints, sizes: Ints) -> Floats:
    """For each replicate and purpose's code, so many numbers from a first index on, end to end."""
    numbers = np.empty(sizes.sum())
    compiled(_fill_runs)(
        numbers, Word(seed), np.ascontiguousarray(replicates), codes, firsts, sizes
    )
    return numbers


@kernel
def _fill_runs(
    numbers: Floats, seed: Word, replicates: Ints, codes: Words, firsts: Ints, sizes: Ints
) -> None:
    place = 0
    for run in range(len(sizes)):
        index, end = firsts[run], firsts[run] + sizes[run]
        while index < end:
            chunk, within = index // CHUNK, index % CHUNK
            size = min(end - index, CHUNK - within)
            step = replicates[run] * _STEPS_PER_CHUNK + within // STEP
            fill_uniform(numbers[place : place + size], seed, Word(step), Word(chunk), codes[run])
            index, place = index + size, place + size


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
        # Replicates that lie far apart are drawn one by one, and others with all between them.
        self._spread = int(replicates[-1] - replicates[0]) + 1
        self._numpy_cost = min(self._spread + _MOVING, len(replicates) * (1 + _MOVING))

    def uniform(self, purpose: str, chunk: int = 0) -> Floats:
        """One replicate's after another's."""
        return self._stretch(purpose, chunk, self.span * CHUNK).ravel()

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
        return self._stretch(purpose, 0, size)

    def side_by_side(self, purposes: Sequence[str]) -> "SideBySide":
        """These purposes' numbers, to be read as far as each replicate needs."""
        return SideBySide(self, purposes)

    def _stretch(self, purpose: str, chunk: int, size: int) -> Floats:
        """Each replicate's row of so many numbers, from the start of a chunk on."""
        rows, chunks = len(self.replicates), range(chunk, chunk - (-size // CHUNK))
        saving = len(chunks) * self._numpy_cost * CHUNK - _COMPILED_SHARE * rows * size
        if _break_even.is_passed(saving):
            width, codes = -(-size // STEP) * STEP, np.full(rows, _code(purpose), Word)
            firsts, sizes = np.full(rows, chunk * CHUNK), np.full(rows, width)
            numbers = _runs(self._key[0], self.replicates, codes, firsts, sizes)
            return numbers.reshape(rows, width)[:, :size]
        parts = [self._rows(purpose, each) for each in chunks]
        return (parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1))[:, :size]

    def _rows(self, purpose: str, chunk: int) -> Floats:
        replicates, first, spread = self.replicates, int(self.replicates[0]), self._spread
        if self._numpy_cost < spread:
            return np.array(
                [_uniform(self._key, k, purpose, chunk, 1) for k in replicates.tolist()]
            )
        rows = _uniform(self._key, first, purpose, chunk, spread).reshape(spread, CHUNK)
        return rows if spread == len(replicates) else rows[replicates - first]


class SideBySide:
    """A block's numbers for several purposes. A *lane* is one purpose in one replicate.

    Lanes are numbered through one replicate's purposes, and then the next one's.
    """

    def __init__(self, streams: BlockStreams, purposes: Sequence[str]) -> None:
        self._streams, self._purposes = streams, purposes
        self._codes = np.array([_code(purpose) for purpose in purposes], Word)
        self._drawn = np.empty((len(streams.replicates) * len(purposes), 0))

    def runs(self, lanes: Ints, firsts: Ints, sizes: Ints) -> Floats:
        """Each lane's numbers from a first index on, end to end. All go by multiples of STEP."""
        streams, width = self._streams, -(-int((firsts + sizes).max()) // CHUNK) * CHUNK
        if width > self._drawn.shape[1]:
            unread = len(self._drawn) * width - sizes.sum()
            if _break_even.is_passed(_COMPILED_SHARE * unread):
                rows, columns = np.divmod(lanes, len(self._purposes))
                seed, replicates = streams.identity[0], streams.replicates[rows]
                return _runs(seed, replicates, self._codes[columns], firsts, sizes)
            drawn = [streams.first(purpose, width) for purpose in self._purposes]
            self._drawn = np.stack(drawn, axis=1).reshape(-1, width)
        shifts = lanes * self._drawn.shape[1] + firsts - (sizes.cumsum() - sizes)
        numbers: Floats = self._drawn.take(np.arange(sizes.sum()) + shifts.repeat(sizes))
        return numbers
