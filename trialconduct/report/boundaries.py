"""A table of boundaries, for the terminal and as JSON."""

import math
from typing import Any

import pandas as pd

_HEADINGS = ("Information", "Upper z", "Lower z", "Nominal p", "Alpha spent")
_FORMATS = (".4g", ".4f", ".4f", ".4g", ".4g")


def boundaries_json(table: pd.DataFrame) -> dict[str, Any]:
    """What `boundaries --json` prints: a list for each column, with None for no boundary."""
    columns = {
        name: [None if math.isnan(value) else value for value in table[name]]
        for name in table.columns
    }
    return {"format": 1, **columns}


def boundaries_text(table: pd.DataFrame) -> str:
    """What `boundaries` prints: a line for each look, with a dash for no boundary."""
    lines = ["Look" + "".join(f"{heading:>13}" for heading in _HEADINGS)]
    for look, row in enumerate(table.to_numpy(), 1):
        cells = (
            "-" if math.isnan(value) else format(value, spec)
            for value, spec in zip(row, _FORMATS, strict=True)
        )
        lines.append(f"{look:4}" + "".join(f"{cell:>13}" for cell in cells))
    return "\n".join(lines)
