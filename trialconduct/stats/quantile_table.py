"""A costly quantile function, read from a table of polynomials that is exact to rounding.

Each tail is halved again and again, and each half is cut into equal cells. So a cell is always
narrow beside its distance from 0 or 1, where the function is not smooth. The leading bits of the
tail's chance, as a float, name the cell, and the other bits are the place within it.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from trialconduct.stats.arrays import Floats, Ints
from trialconduct.stats.break_even import BreakEven
from trialconduct.stats.kernels import compiled, inlined, kernel

_CELL_BITS, _HALVINGS = 5, 15
_PLACE_BITS = 52 - _CELL_BITS
_PLACES = 2**_PLACE_BITS
# A tail's cells, with one at either end that stands for all that the table does not cover.
_CELLS = (_HALVINGS << _CELL_BITS) + 2
_FIRST_CELL = (int(np.float64(0.5).view(np.int64)) >> _PLACE_BITS) - (_CELLS - 1)
# Places run from -1/2 to 1/2. These are near Chebyshev's, and short enough to be exact as chances.
_NODES = np.array([0, -14, 14, -25, 25, -31, 31]) / 64
_TERMS = len(_NODES)
_CHECKS = np.array([-32, 7, 32]) / 64
_TOLERANCE = 4e-15
_AT_ONCE = 8192  # so many stay in the processor's cache
# What the kernel saves on a call and on a value, in the time that a random number takes.
_SAVED_BY_CALL, _SAVED_BY_VALUE = 5000, 3
_break_even = BreakEven()


class QuantileTable:
    """Stands in for the `exact` function, which must take an array of chances.

    A cell is fitted when it is first needed, to `exact` alone, so no value depends on what else
    has been asked for. Far in the tails, and in any cell that misses its checks, `exact` answers.
    Rounding is that of the value, or of `unit` if the value is smaller.
    """

    def __init__(self, exact: Callable[[Floats], Floats], unit: float = 0.0) -> None:
        self._exact, self._unit = exact, unit
        # By falling power, and by cell. The two tails take turns, the lower first.
        self._coefficients = np.full((_TERMS, 2 * _CELLS), np.nan)
        self._is_untried = np.pad(np.ones(2 * _CELLS - 4, bool), 2)

    def __call__(self, u: Floats) -> Floats:
        """The value that each share `u` of the draws falls below."""
        chances = np.require(u, np.float64, ["C", "W"]).ravel()
        values = self._read(chances)
        if len(missing := np.flatnonzero(np.isnan(values))):
            values[missing] = self._fit_and_read(chances[missing])
        return values.reshape(np.shape(u))

    def _read(self, u: Floats) -> Floats:
        """NaN where the cell has no polynomial."""
        values = np.empty(len(u))
        if _break_even.is_passed(_SAVED_BY_CALL + _SAVED_BY_VALUE * len(u)):
            compiled(_read_each)(self._coefficients, u, values)
            return values
        for first in range(0, len(u), _AT_ONCE):
            part = slice(first, first + _AT_ONCE)
            values[part] = _polynomial(self._coefficients, *_locate(u[part]))
        return values

    def _fit_and_read(self, u: Floats) -> Floats:
        cells = _locate(u)[0]
        if len(untried := cells[self._is_untried[cells]]):
            self._fit(np.unique(untried))
        values = self._read(u)
        missing = np.isnan(values)
        values[missing] = self._exact(u[missing])
        return values

    def _fit(self, cells: Ints) -> None:
        with np.errstate(all="ignore"):  # what overflows misses its checks
            coefficients = _interpolating(self._exact(_chances(cells, _NODES)))
            wanted = self._exact(_chances(cells, _CHECKS))
            found = _polynomial(coefficients, np.arange(len(cells)), _CHECKS[:, None])
            allowed = _TOLERANCE * np.maximum(np.abs(wanted), self._unit)
            is_exact = (np.abs(found - wanted) < allowed).all(axis=0)
        self._coefficients[:, cells[is_exact]] = coefficients[:, is_exact]
        self._is_untried[cells] = False


@kernel
def _read_each(coefficients: Floats, u: Floats, values: Floats) -> None:
    for k in range(len(u)):
        cell, place = _locate(u[k])
        values[k] = _polynomial(coefficients, cell, place)


@inlined
def _locate(u: Any) -> tuple[Any, Any]:
    """The cell of one chance or of many, and the place in it."""
    bits = np.float64(np.minimum(u, 1 - u)).view(np.int64)
    in_tail = np.minimum(np.maximum((bits >> _PLACE_BITS) - _FIRST_CELL, 0), _CELLS - 1)
    return 2 * in_tail + (u > 0.5), (bits & (_PLACES - 1)) * (1 / _PLACES) - 0.5


@inlined
def _polynomial(coefficients: Floats, cell: Any, place: Any) -> Any:
    value = coefficients[0][cell]
    for term in range(1, _TERMS):
        value = value * place + coefficients[term][cell]
    return value


def _chances(cells: Ints, places: Floats) -> Floats:
    """The chances at these places of these cells, with a row for each place."""
    within = ((places[:, None] + 0.5) * _PLACES).astype(np.int64)
    tails = (((cells // 2 + _FIRST_CELL) << _PLACE_BITS) + within).view(np.float64)
    chances: Floats = np.where(cells % 2, 1 - tails, tails)
    return chances


def _interpolating(at_nodes: Floats) -> Floats:
    """By falling power, the polynomial through each column of values.

    Newton's divided differences go column by column, where a library's solver would round
    differently for another number of columns.
    """
    terms, last = at_nodes.copy(), len(_NODES) - 1
    for k in range(1, last + 1):
        terms[k:] = (terms[k:] - terms[k - 1 : -1]) / (_NODES[k:] - _NODES[:-k])[:, None]
    for k in reversed(range(last)):
        terms[k:last] -= _NODES[k] * terms[k + 1 :]
    return terms[::-1]
