"""Cells that stand for a value which the file does not give. They must not pass for missing."""

import re
from typing import Self

# Excel translates its error values (#WERT!, #¡REF!, #NV), and LibreOffice numbers its own.
_ERROR_VALUE = re.compile(
    r"#[¡¿]?[^\W\d][\w/.]*[!?]|#(N/[ABD]|NV|GETTING_DATA)|Err:[57]\d\d", re.IGNORECASE
)


class Faulty(str):
    """A cell's text, with what is wrong with it and the mend."""

    what: str
    mend: str

    @classmethod
    def of(cls, text: str, what: str, mend: str) -> Self:
        """A cell that equals `text`. `what` goes after the cell's name in a message."""
        cell = cls(text)
        cell.what, cell.mend = what, mend
        return cell


def error_value(text: str) -> Faulty:
    """The faulty cell for a spreadsheet error, such as #DIV/0!."""
    mend = "correct the formula, or empty the cell if the value is truly missing"
    return Faulty.of(text, f"holds the spreadsheet error {text}", mend)


def unsaved_formula() -> Faulty:
    """The faulty cell for a formula that the workbook stores without its result."""
    mend = "open the workbook in a spreadsheet program, recalculate it and save it"
    return Faulty.of("=?", "holds a formula whose value was never saved", mend)


def merged_into(line: int, column: int) -> Faulty:
    """The faulty, empty cell that a merge covers, given where the merge's first cell is."""
    what = f"is merged with {address(line, column)}, so it has no value of its own"
    return Faulty.of("", what, "unmerge the cells, and write the value in each of them")


def recognized(text: str) -> str:
    """The text, as a `Faulty` one if a spreadsheet wrote it in place of a value."""
    if len(text) > 2 and not text.strip("#"):
        what = f"holds {text}, which a spreadsheet shows for a value that does not fit"
        return Faulty.of(text, what, "widen the column, and export the sheet again")
    return error_value(text) if _ERROR_VALUE.fullmatch(text) else text


def address(line: int, column: int) -> str:
    """A cell's name, such as B7. Lines count from 1, and columns from 0."""
    letters = ""
    while column >= 0:
        letters, column = chr(ord("A") + column % 26) + letters, column // 26 - 1
    return f"{letters}{line}"
