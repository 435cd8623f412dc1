"""A SAS data set (.xpt or .sas7bdat) as rows of cells."""

import datetime
import math
from pathlib import Path

from trialconduct.tables.errors import FileError
from trialconduct.tables.grid import Cell, Row, refuse_too_many

_TRANSPORT = b"HEADER RECORD*******LIB"
_DATA_SET = bytes(12) + bytes.fromhex("c2ea8160b31411cf")


def is_sas(content: bytes) -> bool:
    """Whether the content begins as either kind of SAS file does."""
    return content.startswith((_TRANSPORT, _DATA_SET))


def sas_rows(path: Path, content: bytes, encoding: str | None) -> list[Row]:
    """The variables' names, and then the observations. An observation's line is its number."""
    import pyreadstat

    read = pyreadstat.read_xport if content.startswith(_TRANSPORT) else pyreadstat.read_sas7bdat
    try:
        try:
            columns, _ = read(str(path), output_format="dict", encoding=encoding)
        except UnicodeDecodeError:  # a transport file does not say what its encoding is
            columns, _ = read(str(path), output_format="dict", encoding="cp1252")
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError) as error:
        raise FileError(f"it is not a readable SAS file ({error})", "export it again") from None
    count = len(next(iter(columns.values()), ()))
    refuse_too_many(count, count * len(columns))
    observations = zip(*columns.values(), strict=True)
    rows = (Row(line, list(map(_cell, values))) for line, values in enumerate(observations, 1))
    return [Row(0, list(columns)), *rows]


def _cell(value: object) -> Cell:
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    if isinstance(value, float):
        return "" if math.isnan(value) else float(value)
    return "" if value is None else str(value).strip()
