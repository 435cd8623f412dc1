"""A CSV or Excel file as rows of cells, before anything is made of them."""

import csv
import datetime
import io
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from itertools import islice, product
from typing import TYPE_CHECKING, NamedTuple
from xml.etree.ElementTree import ParseError

from trialconduct import limits
from trialconduct.tables.errors import FileError
from trialconduct.tables.faults import merged_into, recognized
from trialconduct.tables.sheet_faults import Place, SheetFaults, column_number, sheet_faults
from trialconduct.tables.text import fold

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

Cell = str | float
_DELIMITERS = "\t;,|"
_FILLED_CELL = re.compile(rb'[<:]c [^<>]{0,200}?\br="([A-Z]{1,5})(\d{1,12})"[^<>]{0,200}(?<!/)>')
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError)
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class Row(NamedTuple):
    """The cells of one row, with the line of the file on which it starts, counted from 1."""

    line: int
    cells: list[Cell]


def is_workbook(content: bytes) -> bool:
    """Whether the content begins like a zip archive (.xlsx, .ods) or an old Excel file (.xls)."""
    return content.startswith(_WORKBOOK_MARKS)


def text_rows(text: str) -> tuple[list[Row], str]:
    """Split CSV text into the rows that hold something, and give the delimiter too."""
    declared = re.match(r'"?sep=(.)"?[^\S\n]*\n', text, re.IGNORECASE)
    if declared:
        text, delimiter = "\n" + text[declared.end() :], declared[1]
    else:
        delimiter = _likeliest_delimiter(text)
    # A spreadsheet may save all of its million rows.
    end = text.find("\n", len(text.rstrip(f"{delimiter}\n ")))
    text = text if end < 0 else text[: end + 1]
    lines = text.count("\n")
    refuse_too_many(lines, lines + text.count(delimiter))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows, line = [], 1
    try:
        for cells in reader:
            if sum(cell.count("\n") for cell in cells) > 1 and _is_unclosed(text, line, cells):
                raise csv.Error("a quotation mark is never closed")
            rows.append(Row(line, [_clean(cell) for cell in cells]))
            line = reader.line_num + 1
    except csv.Error as error:
        raise FileError(f"it cannot be split: {error}", "check the quotation marks", line) from None
    return _without_empty_rows(rows), delimiter


def _likeliest_delimiter(text: str) -> str:
    best = max(_DELIMITERS, key=lambda delimiter: _rows_split_evenly(text, delimiter))
    # If none fits there is one column, where a comma can only be part of a value.
    return best if _rows_split_evenly(text, best) else "\t"


def refuse_too_many(rows: int, cells: int) -> None:
    """Refuse a grid past the limits unread, since reading takes many times its size in memory."""
    # The margin is for titles, the header and empty rows.
    for count, most, what in (
        (rows, limits.PATIENTS + 100, "rows"),
        (cells, limits.FILE_CELLS, "cells"),
    ):
        if count > most:
            mend = f"keep to {limits.PATIENTS:,} rows and {limits.FILE_CELLS:,} cells"
            raise FileError(f"it has {count:,} {what}, empty ones included", mend)


def _check_workbook(content: bytes) -> None:
    """Refuse a zipped workbook that would be too large to read.

    A small one can unpack to any size, and one far cell stands for all before it.
    """
    with zipfile.ZipFile(io.BytesIO(content)) as book:
        if sum(part.file_size for part in book.infolist()) > limits.FILE_BYTES:
            what = f"unpacked, it is larger than {limits.FILE_BYTES // 2**20} MB"
            raise FileError(what, "save the sheet as CSV")
        for name in (name for name in book.namelist() if "worksheets/" in name):
            rows = columns = 0
            for found in _FILLED_CELL.finditer(book.read(name)):
                rows = max(rows, int(found[2]))
                columns = max(columns, column_number(found[1]))
            refuse_too_many(rows, rows * columns)


def _is_unclosed(text: str, line: int, cells: list[str]) -> bool:
    """Whether a cell of several lines has swallowed rows, because its quote was left open."""
    span = sum(cell.count("\n") for cell in cells) + 1
    lines = islice(io.StringIO(text), line - 1, line - 1 + span)
    return sum(each.count('"') for each in lines) % 2 == 1


def _rows_split_evenly(text: str, delimiter: str) -> int:
    """How many of the first rows this delimiter splits into the same number of cells."""
    reader = csv.reader(io.StringIO(text[:100_000]), delimiter=delimiter, skipinitialspace=True)
    rows = [cells for cells in islice(reader, 60) if any(map(str.strip, cells))]
    widths = Counter(len(cells) for cells in rows if len(cells) > 1)
    if not widths:
        return 0
    width, count = widths.most_common(1)[0]
    first = next(cells for cells in rows if len(cells) > 1)
    # Decimal commas split a lone column of numbers too, but not its header.
    are_whole_numbers = all(re.fullmatch(r"\s*[-+]?\d+\s*", cell) for cell in first)
    if len(rows[0]) == 1 and width == 2 and are_whole_numbers:
        return 0
    return count if 2 * count >= len(rows) else 0


def workbook_rows(content: bytes, sheet: str | None) -> tuple[list[Row], bool]:
    """The rows of the named sheet, or of the only one that holds a table.

    With them comes whether an empty cell may hide an error value.
    """
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if content.startswith(_WORKBOOK_MARKS[0]):
            _check_workbook(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = [name for name in book.sheet_names if sheet is None or fold(name) == fold(sheet)]
        sheets = [_sheet_rows(content, book.get_sheet_by_name(name)) for name in names]
    except (CalamineError, ParseError, KeyError, *_ZIP_ERRORS) as error:
        raise FileError(f"it is not a readable workbook ({error})", "save it again") from None
    choices = f"set `sheet` to one of: {', '.join(book.sheet_names)}"
    if not sheets:
        raise FileError(f"it has no sheet '{sheet}'", choices)
    tables = [(rows, hides_errors) for rows, hides_errors in sheets if len(rows) > 1]
    if len(tables) > 1:
        raise FileError("several sheets hold data", choices)
    return tables[0] if tables else ([], False)


def _sheet_rows(content: bytes, sheet: "CalamineSheet") -> tuple[list[Row], bool]:
    grid = [[_cell(value) for value in row] for row in sheet.to_python(skip_empty_area=False)]
    faults = sheet_faults(content, sheet.name)
    _mark_faults(grid, faults or SheetFaults(), sheet.merged_cell_ranges or [])
    return _without_empty_rows(
        [Row(line, cells) for line, cells in enumerate(grid, 1)]
    ), faults is None


def _mark_faults(
    grid: list[list[Cell]], faults: SheetFaults, merged: list[tuple[Place, Place]]
) -> None:
    """Put each faulty cell in its place, which may be beyond the last one that has a value."""
    height = max([len(grid), *(last[0] + 1 for _, last, _ in faults.cells)])
    width = max([0, *map(len, grid), *(last[1] + 1 for _, last, _ in faults.cells)])
    refuse_too_many(height if faults.cells else 0, height * width)
    grid += [[] for _ in range(height - len(grid))]
    for cells in grid:
        cells += [""] * (width - len(cells))

    def block(first: Place, last: Place) -> Iterator[Place]:
        rows = range(first[0], min(last[0] + 1, height))
        return product(rows, range(first[1], min(last[1] + 1, width)))

    for first, last, fault in faults.cells:
        for row, column in block(first, last):
            grid[row][column] = fault
    for first, last in (*merged, *faults.merged):
        covered = merged_into(first[0] + 1, first[1])
        if any(grid[row][column] != "" for row, column in block(first, first)):
            for row, column in islice(block(first, last), 1, None):
                if grid[row][column] == "":
                    grid[row][column] = covered


def _cell(value: object) -> Cell:
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return _clean(str(value))


def _clean(cell: str) -> str:
    """The cell without stray spaces, or the ="..." or apostrophe that kept it as text."""
    kept_as_text = re.fullmatch(r'="(.*)"|\'([-+=@\d].*)', cell)
    if kept_as_text:
        cell = kept_as_text[1] or kept_as_text[2] or ""
    return recognized(" ".join(cell.split()))


def _without_empty_rows(rows: list[Row]) -> list[Row]:
    return [row for row in rows if any(cell != "" for cell in row.cells)]
