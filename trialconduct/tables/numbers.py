"""Numbers as people write them: decimal commas, thousands marks, per cents."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from itertools import islice

from trialconduct.tables.grid import Cell

_PATTERNS = {
    decimal: re.compile(
        rf"[-+]?(?:(?:[1-9]\d{{0,2}}(?:[{thousands} '\u2019]\d{{3}})+|\d+)(?:[{decimal}]\d*)?"
        rf"|[{decimal}]\d+)(?:[eE][-+]?\d+)?",
        re.ASCII,
    )
    for decimal, thousands in ((".", ","), (",", "."))
}


def read_number(cell: Cell, decimal: str = ".") -> float | None:
    """The cell's finite value under this decimal mark, if it is a number."""
    if isinstance(cell, float):
        return cell
    text = re.sub("[\u2212\u2013]", "-", " ".join(cell.split()))
    digits = text.removesuffix("%").strip()
    if not _PATTERNS[decimal].fullmatch(digits):
        return None
    value = float(re.sub(rf"[^-+\deE{decimal}]", "", digits).replace(",", "."))
    if not math.isfinite(value):
        return None
    return value / 100 if text.endswith("%") else value


def evident_decimal(cells: Iterable[Cell]) -> str | None:
    """The decimal mark of most of the first cells that can be read in only one way."""
    marked = (cell for cell in cells if isinstance(cell, str) and ("," in cell or "." in cell))
    readings = ([mark for mark in ".," if read_number(cell, mark) is not None] for cell in marked)
    votes = Counter(islice((marks[0] for marks in readings if len(marks) == 1), 200))
    return votes.most_common(1)[0][0] if votes else None


def split_amount(text: str) -> tuple[float | None, str]:
    """A number and what follows it, as in `6/week` or `3 months`; (None, "") for other text."""
    if (number := read_number(text)) is not None:
        return number, ""
    found = re.fullmatch(r"([-+\d.,]+)( ?/? ?[^\W\d_]+| per [^\W\d_]+)", text.strip())
    return (read_number(found[1]), found[2]) if found else (None, "")
