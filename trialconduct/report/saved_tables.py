"""The summary of a saved run whose scenario cannot be loaded, for the terminal."""

from collections.abc import Sequence

from trialconduct.report.glance import chosen_grid
from trialconduct.report.grid import grid_lines
from trialconduct.report.summary import measure_groups
from trialconduct.report.text import noted, paragraph, plural
from trialconduct.scenario.reading.what_if import label_text
from trialconduct.study.saved_tables import SavedTables


def saved_tables_text(tables: SavedTables, show: Sequence[str] = ()) -> str:
    """The measures of each variant and arm in turn, or only those to `show`, and the notes."""
    rows = tables.rows
    keys = list(rows[0])[: list(rows[0]).index("replicates")]
    about = f"{plural(rows[0]['replicates'], 'replicate')}. ± is one Monte Carlo standard error."
    lines = paragraph(tables.name) + paragraph(about)
    if show:
        return "\n".join([*lines, *grid_lines(chosen_grid(rows, show)), *noted(tables.notes)])
    for row in rows:
        lines += ["", *paragraph(", ".join(f"{key}: {label_text(row[key])}" for key in keys))]
        for title, body in measure_groups([row]):
            lines += [title.upper(), *(f"{label:<36}{cell:>24}" for label, (cell,) in body)]
    return "\n".join(lines + noted(tables.notes))
