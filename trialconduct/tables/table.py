"""The one reader of users' data files: a header, and columns of numbers, labels or dates."""

import datetime
import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, compress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from trialconduct import limits
from trialconduct.tables.dates import DateOrder, looks_like_date, read_dates
from trialconduct.tables.errors import FileError
from trialconduct.tables.faults import Faulty, address
from trialconduct.tables.grid import Cell, Row, is_workbook, text_rows, workbook_rows
from trialconduct.tables.numbers import evident_decimal, read_number
from trialconduct.tables.sas import is_sas, sas_rows
from trialconduct.tables.spelling import nearest
from trialconduct.tables.text import ASSUMED_CODE_PAGE, decode, find_encoding, fold, read_bytes

_MISSING = {"", ".", "-", "--", "\u2013", "\u2014", "?", "na", "n/a", "nan", "null", "<na>"}
_TRUTH = {"true": 1.0, "false": 0.0}
_FOOTER = re.compile(r"(grand )?(totals?|sum|mean|average)\b:?$|(source|notes?):", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """A data file's cells by column, where a missing cell is an empty text.

    A column is found by its name in any letter case, and what cannot be read raises FileError.
    """

    columns: dict[str, list[Cell]]
    lines: list[int]
    """Each row's line in the file, counted from 1."""
    decimal: str | None
    """The file's decimal mark; None if nothing tells."""
    notes: tuple[str, ...] = ()
    has_semicolons: bool = False
    faults: dict[str, FileError] = field(default_factory=dict, compare=False)
    """By column: why its values cannot be read, which matters only if they are asked for."""

    @cached_property
    def _headers(self) -> dict[str, str]:
        return {fold(header): header for header in self.columns}

    def find(self, name: str) -> str:
        """The header that `name` means, whatever its case and spacing; FileError if none does."""
        headers = self._headers
        if fold(name) in headers:
            return headers[fold(name)]
        near = nearest(name, self.columns)
        mend = f"did you mean '{near}'? " if near else ""
        raise FileError(
            f"it has no column '{name}'", f"{mend}its columns are {', '.join(self.columns)}"
        )

    def has(self, name: str) -> bool:
        """Whether it has a column of this name, whatever its case and spacing."""
        return fold(name) in self._headers

    def only(self, kept: Sequence[bool] | NDArray[np.bool_]) -> "Table":
        """The table with just the rows that are marked."""
        lines = list(compress(self.lines, kept))
        columns = {name: list(compress(cells, kept)) for name, cells in self.columns.items()}
        rows = (
            [Row(line, list(cells)) for line, *cells in zip(lines, *columns.values(), strict=True)]
            if self.faults
            else []
        )
        faults = {
            name: _fault(name, at, rows) for at, name in enumerate(columns) if name in self.faults
        }
        return replace(
            self,
            columns=columns,
            lines=lines,
            faults={name: fault for name, fault in faults.items() if fault},
        )

    def is_numeric(self, name: str) -> bool:
        """Whether at least half the values are numbers. A stray word among them is an error."""
        cells = [cell for cell in self._cells(name) if cell != ""]
        decimal = evident_decimal(cells) or "."
        return 2 * sum(_number(cell, decimal) is not None for cell in cells) >= len(cells)

    def is_dates(self, name: str) -> bool:
        """Whether more than half of the column's values are spelled like dates."""
        texts = [_label(cell) for cell in self._cells(name) if cell != ""]
        return 2 * sum(map(looks_like_date, texts)) > len(texts)

    def numbers(self, name: str) -> list[float]:
        """The column's values, NaN where missing. TRUE is 1, FALSE is 0, and 5% is 0.05."""
        cells = self._faultless_cells(name)
        decimal = evident_decimal(cells) or self.decimal
        # 1.838 is in doubt where decimal commas are usual, or beside a whole number like 403.
        is_point_doubtful = self.has_semicolons or any(
            re.fullmatch(r"\d{3}", str(cell)) for cell in cells
        )
        doubtful_marks = ""
        if not decimal:
            doubtful_marks = ",." if is_point_doubtful else ","
        per_cents = sum(str(cell).endswith("%") for cell in cells)
        are_per_cents = 2 * per_cents > len(cells) - cells.count("")
        values = []
        for cell, line in zip(cells, self.lines, strict=True):
            value = math.nan if cell == "" else _number(cell, decimal or ".")
            is_unlike_the_rest = cell != "" and str(cell).endswith("%") != are_per_cents
            if is_unlike_the_rest and value:  # 0 is the same either way
                what = f"column '{name}' mixes per cents and plain numbers, as at '{cell}'"
                raise FileError(what, "write them all one way", line)
            if value is None:
                what = f"column '{name}' has '{cell}', which is not a number"
                raise FileError(what, "correct it, or leave the cell empty", line)
            if isinstance(cell, str) and any(mark in cell for mark in doubtful_marks):
                what = f"'{cell}' in column '{name}' could have decimals or thousands"
                raise FileError(what, 'set `decimal` to "," or "."', line)
            values.append(value)
        return values

    def labels(self, name: str) -> list[str]:
        """The column as text, each label in its commonest spelling; empty where missing."""
        self._faultless_cells(name)
        return self.as_written(name)

    def as_written(self, name: str) -> list[str]:
        """The column as `labels` gives it, but without refusing one that has a faulty cell."""
        cells = self._cells(name)
        decimal = evident_decimal(cells) or self.decimal or "."
        texts = [str(_category(cell, decimal)) for cell in cells]
        spellings = {fold(text): text for text, _ in reversed(Counter(texts).most_common())}
        return [spellings[fold(text)] for text in texts]

    def dates(self, name: str, order: DateOrder | None = None) -> list[datetime.date]:
        """The column's dates, none of which may be missing. `order` settles one like 03/04/24."""
        return read_dates([_label(cell) for cell in self._faultless_cells(name)], self.lines, order)

    def _faultless_cells(self, name: str) -> list[Cell]:
        if fault := self.faults.get(self.find(name)):
            raise FileError(fault.what, fault.mend, fault.line)
        return self._cells(name)

    def _cells(self, name: str) -> list[Cell]:
        return self.columns[self.find(name)]


def read_table(
    path: Path, sheet: str | None = None, encoding: str | None = None, decimal: str | None = None
) -> Table:
    """Read a CSV, Excel or SAS file. The settings are needed only where the file is ambiguous."""
    content = read_bytes(path, limits.FILE_BYTES)
    notes, hides_errors = [], False
    if is_workbook(content):
        if encoding:
            raise FileError("a workbook has no text encoding", "remove `encoding`")
        (rows, hides_errors), delimiter = workbook_rows(content, sheet), ""
    elif sheet is not None:
        raise FileError("it is not a workbook, so it has no sheets", "remove `sheet`")
    elif is_sas(content):
        rows, delimiter = sas_rows(path, content, encoding), ","
    else:
        found = encoding or find_encoding(content)
        if not encoding and found == ASSUMED_CODE_PAGE:
            notes.append(f"is not UTF-8 and was read as {found}; `encoding` sets another")
        rows, delimiter = text_rows(decode(content, found))
    if len(rows) < 2:
        raise FileError("it has no rows of data", "put a header first, then one row per patient")
    start = _header_position(rows)
    if start:
        notes.append(f"has its header on line {rows[start].line}; what is above it is not read")
    header, body = rows[start], rows[start + 1 :]
    places = _column_positions(header, body)
    columns = {
        name: [_unless_missing(row.cells[at]) for row in body] for name, at in places.items()
    }
    faults = {name: fault for name, at in places.items() if (fault := _fault(name, at, body))}
    if hides_errors and any(row.cells[at] == "" for row in body for at in places.values()):
        notes.append(
            "has empty cells, and in its format an error such as #DIV/0! reads as one too;"
            " save it as .xlsx to have them told apart"
        )
    decimal = (
        decimal
        or evident_decimal(chain.from_iterable(columns.values()))
        or _usual_decimal(delimiter, columns)
    )
    lines = [row.line for row in body]
    return Table(columns, lines, decimal, tuple(notes), delimiter == ";", faults)


def _fault(name: str, column: int, rows: list[Row]) -> FileError | None:
    found = [(row.line, cell) for row in rows if isinstance(cell := row.cells[column], Faulty)]
    if not found:
        return None
    line, cell = found[0]
    others = ", ".join(address(other, column) for other, _ in found[1:6])
    if len(found) > 6:
        others += ", ..."
    also = f" (see also {others})" if others else ""
    what = f"cell {address(line, column)} in column '{name}' {cell.what}{also}"
    return FileError(what, cell.mend, line)


def _usual_decimal(delimiter: str, columns: dict[str, list[Cell]]) -> str | None:
    """The decimal mark that goes with the delimiter, where no cell tells."""
    if delimiter == ",":
        return "."
    commas = any("," in str(cell) for cell in chain.from_iterable(columns.values()))
    return "," if delimiter == ";" and commas else None


def _header_position(rows: list[Row]) -> int:
    """The place of the header among the rows, after any titles.

    Titles are rows at the top that are narrower than the table, or stand above a header.
    """
    width = max(_filled_cells(row) for row in rows[:200])
    for position, row in enumerate(rows[:-1][:20]):
        following = rows[position + 1]
        if width == 1:
            is_title = following.line > row.line + 1 and _is_words(following) and position == 0
        else:
            filled = _filled_cells(row)
            is_above_header = filled < _filled_cells(following) and _is_words(following)
            is_lone_cell = filled == 1 and width > 2
            is_title = is_above_header or is_lone_cell or 2 * filled < width
        if not is_title:
            return position
    return 0


def _filled_cells(row: Row) -> int:
    return sum(cell != "" for cell in row.cells)


def _is_words(row: Row) -> bool:
    texts = [_label(cell) for cell in row.cells]
    return not any(read_number(text) is not None or looks_like_date(text) for text in texts)


def _column_positions(header: Row, body: list[Row]) -> dict[str, int]:
    """Each column's name and position, once the layout is found to be a table's."""
    for position, cell in enumerate(header.cells):
        if isinstance(cell, Faulty) and cell:
            what = f"the header's cell {address(header.line, position)} {cell.what}"
            raise FileError(what, "write the column's name there", header.line)
    names = [_label(cell) for cell in header.cells]
    if all(read_number(name) is not None or looks_like_date(name) for name in names if name):
        raise FileError("it has no header", "add a first row that names the columns", header.line)
    names[0] = names[0].removeprefix("#").strip() or names[0]
    if (count := len(list(filter(None, names)))) > limits.COVARIATES:
        mend = f"keep those that the trial uses, {limits.COVARIATES:,} at most"
        raise FileError(f"it has {count:,} columns", mend, header.line)
    twice = [name for name, count in Counter(map(fold, filter(None, names))).items() if count > 1]
    if twice:
        raise FileError(f"two columns are named '{twice[0]}'", "rename one", header.line)
    width = max(position for position, name in enumerate(names, 1) if name)
    for row in body:
        _check_row(row, header, width)
    if _FOOTER.match(_label(next(cell for cell in body[-1].cells if cell != ""))):
        raise FileError("the last row is a total or a note", "remove it", body[-1].line)
    # A column with no name holds row numbers, as R and pandas write them.
    return {name: position for position, name in enumerate(names) if name}


def _check_row(row: Row, header: Row, width: int) -> None:
    if len(row.cells) < width or any(cell != "" for cell in row.cells[width:]):
        raise FileError(
            f"this row has {len(row.cells)} cells and the header has {width}",
            "give every row a cell per column, and put quotes around a value with the delimiter",
            row.line,
        )
    if row.cells == header.cells:
        raise FileError("the header stands here again", "remove this row", row.line)


def _unless_missing(cell: Cell) -> Cell:
    return "" if isinstance(cell, str) and cell.casefold() in _MISSING else cell


def _number(cell: Cell, decimal: str) -> float | None:
    value = read_number(cell, decimal)
    return _TRUTH.get(str(cell).casefold()) if value is None else value


def _label(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def _category(cell: Cell, decimal: str) -> str:
    """The cell as a category's label: 01 and 1.0 are the code 1, but 1.1 and 1.10 are two codes."""
    number = read_number(cell, decimal)
    if number is None or abs(number) >= 1e15 or "e" in str(cell).casefold():
        return _label(cell)
    return _label(number) if number.is_integer() else _label(cell).replace(decimal, ".")
