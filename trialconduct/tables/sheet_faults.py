"""The cells of a workbook that calamine gives as empty, though they are not.

It reports no error values or formulas, nor the merged cells of an .ods file. Those are looked up
in the workbook's XML, which the binary formats (.xls, .xlsb) do not have.
"""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element, fromstring, iterparse
from zipfile import ZipFile, is_zipfile

from trialconduct.tables.faults import Faulty, error_value, unsaved_formula

Place = tuple[int, int]
"""A row and a column, both from 0."""
_MAY_HAVE_FAULTS = re.compile(rb"""\bt=["']e["']|[<:]f[\s/>]""")


@dataclass
class SheetFaults:
    """The faulty cells of one sheet, and the first and last cell of each merge in an .ods file."""

    cells: list[tuple[Place, Place, Faulty]] = field(default_factory=list)
    """The first and last cell of each block of like faults."""
    merged: list[tuple[Place, Place]] = field(default_factory=list)


def sheet_faults(content: bytes, sheet: str) -> SheetFaults | None:
    """The named sheet's faults; None if the workbook's format does not let them be found."""
    if not is_zipfile(io.BytesIO(content)):
        return None
    with ZipFile(io.BytesIO(content)) as book:
        if "xl/workbook.xml" in book.namelist():
            return SheetFaults([(at, at, fault) for at, fault in _in_xlsx(book, sheet)])
        return _in_ods(book, sheet) if "content.xml" in book.namelist() else None


def column_number(letters: bytes) -> int:
    """The number of the column with these capital letters: A is 1, AA is 27, and none is 0."""
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number


def _in_xlsx(book: ZipFile, sheet: str) -> Iterator[tuple[Place, Faulty]]:
    index = fromstring(book.read("xl/workbook.xml"))
    xml = book.read(_sheet_part(book, index, sheet))
    if not _MAY_HAVE_FAULTS.search(xml):
        return
    # Programs that cannot calculate save 0 for each formula, and ask to have it done on opening.
    is_uncalculated = any(
        each.get("fullCalcOnLoad") in ("1", "true") for each in index.iterfind("{*}calcPr")
    )
    line = 0
    for _, row in iterparse(io.BytesIO(xml)):
        if _local_name(row.tag) != "row":
            continue
        line, column = int(row.get("r", line + 1)), 0
        for cell in row:
            letters = cell.get("r", "").rstrip("0123456789").upper()
            column = column_number(letters.encode()) or column + 1
            if fault := _xlsx_fault(cell, is_uncalculated):
                yield (line - 1, column - 1), fault
        row.clear()


def _sheet_part(book: ZipFile, index: Element, sheet: str) -> str:
    links = {each.get("name"): _attributes(each)["id"] for each in index.iterfind("*/{*}sheet")}
    relations = fromstring(book.read("xl/_rels/workbook.xml.rels"))
    target = {each.get("Id"): each.attrib["Target"] for each in relations}[links[sheet]]
    path = "xl/" + target.removeprefix("/").removeprefix("xl/")
    return {name.casefold(): name for name in book.namelist()}[path.casefold()]


def _xlsx_fault(cell: Element, is_uncalculated: bool) -> Faulty | None:
    parts = {_local_name(part.tag): part.text or "" for part in cell}
    if cell.get("t") == "e":
        return error_value(parts.get("v") or "#VALUE!")
    if "f" not in parts or "is" in parts:
        return None
    # A formula may give the empty text, which is how a spreadsheet says "missing".
    is_saved = bool(parts.get("v")) or ("v" in parts and cell.get("t") == "str")
    return None if is_saved and not (is_uncalculated and parts["v"] == "0") else unsaved_formula()


def _in_ods(book: ZipFile, sheet: str) -> SheetFaults:
    found, top, is_wanted = SheetFaults(), 0, False
    for event, element in iterparse(io.BytesIO(book.read("content.xml")), ("start", "end")):
        if event == "start" and _local_name(element.tag) == "table":
            top, is_wanted = 0, _attributes(element).get("name") == sheet
        elif event == "end" and _local_name(element.tag) == "table-row":
            rows = int(_attributes(element).get("number-rows-repeated", 1))
            if is_wanted:
                _add_ods_row(found, element, top, rows)
            top += rows
            element.clear()
    return found


def _add_ods_row(found: SheetFaults, row: Element, top: int, rows: int) -> None:
    left = 0
    for cell in row:
        given = _attributes(cell)
        columns = int(given.get("number-columns-repeated", 1))
        if fault := _ods_fault(cell, given):
            found.cells.append(((top, left), (top + rows - 1, left + columns - 1), fault))
        down, across = (int(given.get(f"number-{each}-spanned", 1)) for each in ("rows", "columns"))
        if down * across > 1:
            found.merged.append(((top, left), (top + down - 1, left + across - 1)))
        left += columns


def _ods_fault(cell: Element, given: dict[str, str]) -> Faulty | None:
    types = [value for name, value in cell.attrib.items() if _local_name(name) == "value-type"]
    if "error" in types:
        return error_value("".join(cell.itertext()).strip() or "#VALUE!")
    return unsaved_formula() if "formula" in given and not types and not len(cell) else None


def _attributes(element: Element) -> dict[str, str]:
    return {_local_name(name): value for name, value in element.attrib.items()}


def _local_name(qualified: str) -> str:
    return qualified.rpartition("}")[2]
