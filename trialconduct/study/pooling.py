"""Pooling a user's own series of N-of-1 results, as a simulated series is pooled."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Literal

import numpy as np

from trialconduct.analyses.incremental import interval
from trialconduct.core.errors import InputError, Problem
from trialconduct.core.estimate import Estimate
from trialconduct.core.settings import Name, Settings
from trialconduct.stats.arrays import Floats
from trialconduct.stats.reml import meta_analysis
from trialconduct.tables.errors import FileError
from trialconduct.tables.frames import shown
from trialconduct.tables.table import Table, read_table

_LARGEST = 1e50
_WIDEST_RATIO_OF_ERRORS = 1000
_LEAVING_OUT = "or remove the row to pool without this patient"


class SeriesFile(Settings):
    """The columns that hold the patients' results, and how to read their file."""

    estimate: Name
    se: Name
    sheet: Name | None
    encoding: Name | None
    decimal: Literal[".", ","] | None


@dataclass(frozen=True)
class PooledSeries:
    """The mean of the patients' true effects, and the variance between them."""

    mean: Estimate
    level: float
    between_variance: float
    patients: int
    notes: tuple[str, ...]


def pool_file(path: Path, file: SeriesFile, level: float) -> PooledSeries:
    """Pool every row by REML random effects. A row that cannot be used raises `InputError`."""
    try:
        table = read_table(path, file.sheet, file.encoding, file.decimal)
        estimates, errors = _results(table, table.find(file.estimate), table.find(file.se))
    except FileError as error:
        raise InputError(Problem((), error.in_file(str(path)), error.mend)) from None
    value, se, between = meta_analysis(estimates, errors)
    name = Path(shown(str(path))).name
    notes = tuple(f"{name} {note}." for note in (*table.notes, *_gaps(table)))
    return PooledSeries(interval((value, se, math.inf), level), level, between, len(errors), notes)


def _results(table: Table, estimate: str, se: str) -> tuple[Floats, Floats]:
    if estimate == se:
        raise FileError(f"`estimate` and `se` both name the column '{se}'", "name two columns")
    estimates, errors = _filled(table, estimate), _filled(table, se)
    for error, line in zip(errors, table.lines, strict=True):
        if error < 1 / _LARGEST:
            what = f"column '{se}' has {error:g}, which cannot be a standard error"
            raise FileError(what, f"give one above 0, {_LEAVING_OUT}", line)
    if len(errors) < 2:
        raise FileError("it has only one patient", "give a row for each of two or more")
    if errors.max() > _WIDEST_RATIO_OF_ERRORS * errors.min():
        raise FileError(
            f"column '{se}' has {errors.max():g}, over {_WIDEST_RATIO_OF_ERRORS:,} times the "
            f"{errors.min():g} on line {table.lines[errors.argmin()]}",
            "give every patient's result in the same unit, with no code for a missing value",
            table.lines[errors.argmax()],
        )
    return estimates, errors


def _filled(table: Table, column: str) -> Floats:
    try:
        values = table.numbers(column)
    except FileError as error:
        # The reader offers an empty cell as a way out, and here that is none.
        mend = f"correct it, {_LEAVING_OUT}" if "empty" in error.mend else error.mend
        raise FileError(error.what, mend, error.line) from None
    for value, line in zip(values, table.lines, strict=True):
        if math.isnan(value):
            raise FileError(f"column '{column}' has no value", f"fill it in, {_LEAVING_OUT}", line)
        if abs(value) > _LARGEST:
            what = f"column '{column}' has {value:g}, which is too large to compute with"
            raise FileError(what, "correct it, or use a larger unit", line)
    return np.array(values)


def _gaps(table: Table) -> Iterator[str]:
    """The reader passes over empty rows, and one of them may have been a patient."""
    skipped = [line + 1 for line, following in pairwise(table.lines) if following > line + 1]
    if skipped:
        others = ", among others" if len(skipped) > 1 else ""
        yield f"has no patient's result on line {skipped[0]}{others}"
