"""A table of boundaries, for the terminal and as JSON."""

import math
from typing import Any

import pandas as pd

# Each column's heading and format.
_COLUMNS = {
    "information": ("Information", ".4g"),
    "upper": ("Upper z", ".4f"),
    "lower": ("Lower z", ".4f"),
    "nominal_p": ("Nominal p", ".4g"),
    "alpha_spent": ("Alpha spent", ".4g"),
    "futility": ("Futility z", ".4f"),
    "beta_spent": ("Beta spent", ".4g"),
    "expected_z": ("Expected z", ".4f"),
}


def boundaries_json(table: pd.DataFrame) -> dict[str, Any]:
    """What `boundaries --json` prints: a list for each column, with None for no boundary."""
    columns = {
        name: [None if math.isnan(value) else value for value in table[name]]
        for name in table.columns
    }
    return {"format": 1, **columns}


def boundaries_text(table: pd.DataFrame) -> str:
    """What `boundaries` prints: a line for each look, with a dash for no boundary."""
    headings, formats = zip(*(_COLUMNS[name] for name in table.columns), strict=True)
    if table["lower"].notna().any():
        headings = tuple(each.replace("Futility z", "Futility |z|") for each in headings)
    lines = ["Look" + "".join(f"{heading:>13}" for heading in headings)]
    for look, row in enumerate(table.to_numpy(), 1):
        cells = (
            "-" if math.isnan(value) else format(value, spec)
            for value, spec in zip(row, formats, strict=True)
        )
        lines.append(f"{look:4}" + "".join(f"{cell:>13}" for cell in cells))
    return "\n".join(lines)
