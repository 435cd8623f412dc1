"""The summary in long form, with only the measures that apply."""

from collections.abc import Sequence

import pandas as pd

from trialconduct.measures.catalog import measure_named
from trialconduct.measures.definition import Kind, Measure
from trialconduct.study.summary import PERCENTILES, SummaryRow
from trialconduct.study.titles import TITLES_OF_PARTS


def keys_of(rows: Sequence[SummaryRow]) -> list[str]:
    """The what-if keys that name these rows."""
    columns = list(rows[0])
    return columns[columns.index("variant") + 1 : columns.index("arm")]


def names_of(rows: Sequence[SummaryRow]) -> list[str]:
    """The columns that tell one variant's rows apart: `arm`, and `outcome` if they have it."""
    columns = list(rows[0])
    return columns[columns.index("arm") : columns.index("replicates")]


def measures_of(rows: Sequence[SummaryRow]) -> dict[str, Measure]:
    """The measures, by name, that have a value in at least one row."""
    names = [name for name in rows[0] if f"{name}_mcse" in rows[0]]
    return {name: any_measure(name) for name in names if any(row[name] is not None for row in rows)}


def any_measure(name: str) -> Measure:
    """The measure of this name, whether it is built in or added."""
    return measure_named(name) or added_measure(name)


def added_measure(name: str) -> Measure:
    """A measure that a monitor or randomizer adds, of which only the name is known."""
    kind: Kind = "share" if name.startswith("stopped_by_") else "effect"
    return Measure(name, kind, name.replace("_", " ").capitalize(), "")


def tidy_table(rows: Sequence[SummaryRow]) -> pd.DataFrame:
    """A row for each variant, arm, outcome and measure that has a value there."""
    names = ["variant", *keys_of(rows), *names_of(rows)]
    measures = measures_of(rows)
    return pd.DataFrame(
        {key: row[key] for key in names}
        | {"measure": name, "label": TITLES_OF_PARTS.get(name) or measure.label.strip()}
        | {"value": row[name], "mcse": row[f"{name}_mcse"]}
        | {f"p{share}": row.get(f"{name}_p{share}") for share in PERCENTILES}
        for row in rows
        for name, measure in measures.items()
        if row[name] is not None
    )
