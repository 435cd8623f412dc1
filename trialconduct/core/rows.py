"""Replicates' measures, as one row or as columns of many."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

# By measure, one trial's number or a column of many. What does not apply is NaN, or is left out.
Row = dict[str, Any]
# Many replicates' rows, by replicate and then arm.
Columns = dict[str, NDArray[Any]]


def as_columns(rows: Sequence[Mapping[str, float]]) -> Columns:
    """Single trials' rows as columns of floats. A measure that a row lacks is NaN there."""
    names = list(rows[0])
    if all(list(row) == names for row in rows):
        table = np.array([list(row.values()) for row in rows], np.float64)
        return dict(zip(names, table.T.copy(), strict=True))
    names = list(dict.fromkeys(name for row in rows for name in row))
    return {name: np.array([row.get(name, np.nan) for row in rows], np.float64) for name in names}


def length(columns: Columns) -> int:
    """How many rows the columns hold."""
    return len(columns["timed_out"])


def joined(stretches: Sequence[Columns]) -> Columns:
    """One stretch of rows after another. A measure that a stretch lacks is NaN there."""
    if len(stretches) == 1:
        return stretches[0]
    names = dict.fromkeys(name for each in stretches for name in each)
    return {
        name: np.concatenate(
            [each[name] if name in each else np.full(length(each), np.nan) for each in stretches]
        )
        for name in names
    }
