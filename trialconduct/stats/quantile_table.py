"""A costly quantile function, read from a table of polynomials that is exact to rounding.

Each tail is halved again and again, and each half is cut into equal cells. So a cell is always
narrow beside its distance from 0 or 1, where the function is not smooth. The leading bits of the
tail's chance, as a float, name the cell, and the other bits are the place within it.
"""

from collections.abc import Callable, Iterable

import numpy as np

from trialconduct.stats.arrays import Floats, Ints

_CELL_BITS, _HALVINGS = 5, 15
_PLACE_BITS = 52 - _CELL_BITS
# A tail's cells, with one at either end that stands for all that the table does not cover.
_CELLS = (_HALVINGS << _CELL_BITS) + 2
_FIRST_CELL = (int(np.float64(0.5).view(np.int64)) >> _PLACE_BITS) - (_CELLS - 1)
# Places run from -1/2 to 1/2. These are near Chebyshev's, and short enough to be exact as chances.
_NODES = np.array([0, -14, 14, -25, 25, -31, 31]) / 64
_CHECKS = np.array([-32, 7, 32]) / 64
_TOLERANCE = 4e-15
_AT_ONCE = 8192  # so many stay in the processor's cache


class QuantileTable:
    """Stands in for the `exact` function, which must take an array of chances.

    A cell is fitted when it is first needed, to `exact` alone, so no value depends on what else
    has been asked for. Far in the tails, and in any cell that misses its checks, `exact` answers.
    """

    def __init__(self, exact: Callable[[Floats], Floats]) -> None:
        self._exact = exact
        # By falling power, and by cell. The two tails take turns, the lower first.
        self._coefficients = np.full((len(_NODES), 2 * _CELLS), np.nan)
        self._is_untried = np.pad(np.ones(2 * _CELLS - 4, bool), 2)

    def __call__(self, u: Floats) -> Floats:
        """The value that each share `u` of the draws falls below."""
        chances = np.asarray(u, np.float64).ravel()
        values = np.empty(len(chances))
        for first in range(0, len(chances), _AT_ONCE):
            values[first : first + _AT_ONCE] = self._read(chances[first : first + _AT_ONCE])
        if len(missing := np.flatnonzero(np.isnan(values))):
            values[missing] = self._fit_and_read(chances[missing])
        return values.reshape(np.shape(u))

    def _read(self, u: Floats) -> Floats:
        """NaN where the cell has no polynomial."""
        cells, places = _locate(u)
        return _polynomial((row.take(cells, mode="clip") for row in self._coefficients), places)

    def _fit_and_read(self, u: Floats) -> Floats:
        cells = _locate(u)[0]
        if len(untried := cells[self._is_untried.take(cells, mode="clip")]):
            self._fit(np.unique(untried))
        values = self._read(u)
        missing = np.isnan(values)
        values[missing] = self._exact(u[missing])
        return values

    def _fit(self, cells: Ints) -> None:
        with np.errstate(all="ignore"):  # what overflows misses its checks
            coefficients = _interpolating(self._exact(_chances(cells, _NODES)))
            wanted = self._exact(_chances(cells, _CHECKS))
            found = [_polynomial(coefficients.copy(), np.array(place)) for place in _CHECKS]
            is_exact = (np.abs(found - wanted) < _TOLERANCE * np.abs(wanted)).all(axis=0)
        self._coefficients[:, cells[is_exact]] = coefficients[:, is_exact]
        self._is_untried[cells] = False


def _locate(u: Floats) -> tuple[Ints, Floats]:
    """Each chance's cell, which may lie beyond the table's ends, and its place in that cell."""
    bits = np.minimum(u, 1 - u).view(np.int64)
    cells = 2 * ((bits >> _PLACE_BITS) - _FIRST_CELL) + (u > 0.5)
    return cells, (bits & (2**_PLACE_BITS - 1)) * 2.0**-_PLACE_BITS - 0.5


def _chances(cells: Ints, places: Floats) -> Floats:
    """The chances at these places of these cells, with a row for each place."""
    within = ((places[:, None] + 0.5) * 2**_PLACE_BITS).astype(np.int64)
    tails = (((cells // 2 + _FIRST_CELL) << _PLACE_BITS) + within).view(np.float64)
    return np.where(cells % 2, 1 - tails, tails)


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


def _polynomial(coefficients: Iterable[Floats], places: Floats) -> Floats:
    """Horner's rule, worked in the array of the first coefficients."""
    rest = iter(coefficients)
    values = next(rest)
    for each in rest:
        values *= places
        values += each
    return values
