"""The numbers of numpy's Philox generator, for compiled code (Salmon et al. 2011).

numpy reads from one place a call, and takes as long to move as to draw a thousand numbers. This
gives the same numbers from anywhere at no such cost. It is of use only when compiled.
"""

import numpy as np
from numpy.typing import NDArray

from trialconduct.stats.arrays import Floats
from trialconduct.stats.kernels import inlined

Word = np.uint64
Words = NDArray[np.uint64]

STEP = 4
"""The numbers that one value of the counter gives."""
_MULTIPLIERS = Word(0xD2E7470EE14C6C93), Word(0xCA5A826395121157)
_KEY_STEPS = Word(0x9E3779B97F4A7C15), Word(0xBB67AE8584CAA73B)
_ROUNDS = 10


@inlined
def fill_uniform(numbers: Floats, seed: Word, first: Word, second: Word, third: Word) -> None:
    """Draw whole steps, from the counter (first, second, third, 0) with the key (seed, 0)."""
    for step in range(len(numbers) // STEP):
        a, b, c, d = _scrambled(seed, first + Word(step + 1), second, third)
        numbers[STEP * step], numbers[STEP * step + 1] = _share(a), _share(b)
        numbers[STEP * step + 2], numbers[STEP * step + 3] = _share(c), _share(d)


@inlined
def _scrambled(seed: Word, a: Word, b: Word, c: Word) -> tuple[Word, Word, Word, Word]:
    d, first, second = Word(0), seed, Word(0)
    for _ in range(_ROUNDS):
        a, b, c, d = (
            _high_word(_MULTIPLIERS[1], c) ^ b ^ first,
            _MULTIPLIERS[1] * c,
            _high_word(_MULTIPLIERS[0], a) ^ d ^ second,
            _MULTIPLIERS[0] * a,
        )
        first, second = first + _KEY_STEPS[0], second + _KEY_STEPS[1]
    return a, b, c, d


@inlined
def _high_word(x: Word, y: Word) -> Word:
    """The upper 64 bits of a product, in a form that the compiler knows for one instruction."""
    half, low = Word(32), Word(2**32 - 1)
    middle = (x >> half) * (y & low) + ((x & low) * (y & low) >> half)
    other = (x & low) * (y >> half) + (middle & low)
    return (x >> half) * (y >> half) + (middle >> half) + (other >> half)


@inlined
def _share(word: Word) -> np.float64:
    return np.int64(word >> Word(11)) * np.float64(2.0**-53)
