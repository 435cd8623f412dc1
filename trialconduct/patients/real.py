"""A population of real patients, from a file."""

import math
import re
from collections.abc import Sequence

import numpy as np

from trialconduct import limits
from trialconduct.core.design import Covariate
from trialconduct.core.streams import Streams
from trialconduct.patients.population import Patients
from trialconduct.stats.arrays import Floats
from trialconduct.tables.errors import FileError
from trialconduct.tables.numbers import read_number
from trialconduct.tables.table import Table

# A numeric column with no more values than this can serve as categories without cuts.
FEW_VALUES = 12
_IDENTIFIER = re.compile(
    r"(.*[ _.])?id|(p|pt|pat|patient|subj|subject|usubj|record|study)[ _.]?(id|no|number)?", re.I
)


class RealPopulation:
    """The file's rows, resampled or in the given order."""

    drifts = False

    def __init__(
        self, columns: Sequence[tuple[Covariate, list[float]]], order: list[int], bootstrap: bool
    ) -> None:
        self.covariates = tuple(covariate for covariate, _ in columns)
        self.size = None if bootstrap else len(order)
        self._order = np.array(order, dtype=np.intp)
        by_column = np.array([values for _, values in columns]).reshape(len(columns), len(order))
        self._baselines: Floats = by_column.T

    def draw(self, streams: Streams, chunk: int) -> Patients:
        """One chunk of patients with their rows: drawn with replacement, or the next in order."""
        available = len(self._order)
        if self.size is None:
            rows = (streams.uniform("covariates", chunk) * available).astype(np.intp)
        else:
            # Accrual ends with the file, so the chunk's padding is never used.
            rows = self._order[streams.indices(chunk) % available]
        return Patients(self._baselines[rows], rows)

    def reference(self) -> Patients:
        """Every patient of the file once, in the given order."""
        return Patients(self._baselines[self._order], self._order)


def read_covariate(
    table: Table, name: str, file: str, categorical: bool, is_arm: bool = False
) -> tuple[Covariate, list[float]]:
    """A column as a covariate, with each row's value or level; NaN where missing.

    One that is faulty stops a run only if something uses it.
    """
    levels: tuple[str, ...] = ()
    if fault := table.faults.get(table.find(name)):
        return _flawed(table, name, file, fault, fault.mend)
    if categorical or not table.is_numeric(name):
        levels, values = coded(table.labels(name))
    else:
        try:
            values = table.numbers(name)
        except FileError as error:
            mend = f"{error.mend}; if it holds categories, list it under `population.categorical`"
            return _flawed(table, name, file, error, mend)
    distinct = sorted({value for value in values if not math.isnan(value)})
    few_values = tuple(distinct) if not levels and len(distinct) <= FEW_VALUES else ()
    is_identifier = len(distinct) == len(values) and bool(levels or _IDENTIFIER.fullmatch(name))
    is_identifier |= len(levels) > limits.CATEGORIES
    gaps = _gaps(table, name, file, values)
    in_balance = not (is_identifier or is_arm)
    return Covariate(name, levels, few_values, in_balance, gaps=gaps), values


def _flawed(
    table: Table, name: str, file: str, error: FileError, mend: str
) -> tuple[Covariate, list[float]]:
    # The words are kept as levels so that a trace still shows what the file says.
    levels, values = coded(table.as_written(name))
    flaw = (f"{file}, line {error.line}: {error.what}", mend)
    return Covariate(name, levels, in_balance=False, flaw=flaw), values


def coded(labels: list[str]) -> tuple[tuple[str, ...], list[float]]:
    """The levels in natural order, and each label's place among them; NaN where missing."""

    def natural(label: str) -> tuple[float, str]:
        number = read_number(label)
        return (math.inf if number is None else number, label.casefold())

    levels = tuple(sorted(set(labels) - {""}, key=natural))
    places = {level: float(place) for place, level in enumerate(levels)}
    return levels, [places.get(label, math.nan) for label in labels]


def _gaps(table: Table, name: str, file: str, values: list[float]) -> tuple[str, str] | None:
    """Where the column lacks values, and the mend; None if it lacks none."""
    lines = [
        str(line) for line, value in zip(table.lines, values, strict=True) if math.isnan(value)
    ]
    if not lines:
        return None
    where = ", ".join(lines[:5]) + (", ..." if len(lines) > 5 else "")
    what = f"'{name}' is missing in {len(lines)} of the rows of {file} (line {where})"
    return (
        what,
        "fill them in or remove those rows; NA, NULL, a dot and a dash all count as missing",
    )
