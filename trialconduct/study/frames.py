"""Replicates' rows as a frame that users can work with."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from trialconduct.core.methods import Monitor, Randomizer, is_plugin
from trialconduct.core.rows import Columns, length
from trialconduct.measures.catalog import (
    MEASURES,
    NEWER,
    OF_A_WHOLE_RUN,
    OF_SOME_DESIGNS,
    YES_OR_NO,
    is_an_effect,
)
from trialconduct.plan.plan import Plan
from trialconduct.scenario.load import Variant
from trialconduct.scenario.reading.what_if import label_text

# A replicate has an error and an interval where the summary has bias and MSE.
_IN_PLACE_OF = {"bias": ["lower", "upper", "error"], "mse": []}
_IN_PLACE_OF |= {name: [] for name in OF_A_WHOLE_RUN}
OWN_COLUMNS = [own for name in MEASURES for own in _IN_PLACE_OF.get(name, [name])]
_TYPES = {
    name: pa.int64() if measure.kind == "count" else pa.bool_()
    for name, measure in (MEASURES | OF_SOME_DESIGNS).items()
    if measure.kind == "count" or name in YES_OR_NO
}
_KEYS = ["variant", "replicate", "arm"]


def choice_columns(variants: Sequence[Variant]) -> dict[str, list[Any]]:
    """Each what-if key's value by variant: numbers if all are, else text."""
    return label_columns([variant.choices for variant in variants])


def label_columns(choices: Sequence[dict[str, Any]]) -> dict[str, list[Any]]:
    """The same, from each variant's choices alone."""
    columns = {}
    for key in choices[0]:
        labels = [each[key] for each in choices]
        are_numbers = all(type(label) in (int, float) for label in labels)
        columns[key] = labels if are_numbers else [label_text(label) for label in labels]
    return columns


def reported(variant: Variant, columns: Columns) -> Columns:
    """With ratios no longer as logarithms."""
    plan = variant.plan
    is_ratio = [plan.of_row(place).design.is_ratio for place in range(len(plan.rows))]
    if not any(is_ratio):
        return columns
    are_ratios = np.resize(is_ratio, length(columns))
    effects = {name: values for name, values in columns.items() if is_an_effect(name)}
    return columns | {
        name: np.exp(values, out=values.astype(float), where=are_ratios)
        for name, values in effects.items()
    }


def extras_among(names: Iterable[str]) -> list[str]:
    """The measures beyond the listed ones, with look_2 before look_10."""
    return sorted(
        set(names) - {*OWN_COLUMNS, *_KEYS},
        key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(9), name),
    )


def has_concluding_plugin(plan: Plan) -> bool:
    """Whether a plugin adds measures, whose names and types are known only once it has run."""
    if is_plugin(plan.randomizer) and plan.randomizer.conclude is not Randomizer.conclude:
        return True
    monitors = (each.kind for each in plan.all_monitors)
    return any(is_plugin(kind) and kind.conclude is not Monitor.conclude for kind in monitors)


class Rows:
    """Makes tables with a row for each variant, replicate, outcome and experimental arm."""

    def __init__(self, variants: Sequence[Variant]) -> None:
        self._variants = variants
        self._names_outcomes = any(each.settings.outcomes for each in variants)
        self._choices = {key: pa.array(pd.Series(v)) for key, v in choice_columns(variants).items()}
        # A plugin's own `harm` may be any number.
        untyped = NEWER if any(has_concluding_plugin(each.plan) for each in variants) else ()
        self._types = {name: kind for name, kind in _TYPES.items() if name not in untyped}

    def table(self, variant: int, first: int, columns: Columns, names: Iterable[str]) -> Any:
        """Of one variant's replicates from `first` on, with these measures."""
        arms, outcomes = zip(*self._variants[variant - 1].plan.rows, strict=True)
        places = np.arange(rows := length(columns))
        named = (
            {"outcome": pa.array(outcomes).take(places % len(arms))} if self._names_outcomes else {}
        )
        table = {
            "variant": np.full(rows, variant),
            **{key: pa.repeat(labels[variant - 1], rows) for key, labels in self._choices.items()},
            "arm": pa.array(arms).take(places % len(arms)),
            **named,
            "replicate": first + places // len(arms),
        }
        nulls = {kind: pa.nulls(rows, kind) for kind in (pa.float64(), pa.int64(), pa.bool_())}
        for name in names:
            if name in table:  # a what-if key keeps its column
                continue
            kind, values = self._types.get(name, pa.float64()), columns.get(name)
            table[name] = (
                nulls[kind] if values is None else pa.array(values, from_pandas=True).cast(kind)
            )
        return pa.table(table)

    def frame(self, variant: int, first: int, columns: Columns) -> pd.DataFrame:
        """One variant's replicates from `first` on, with every measure."""
        return as_frame(self.table(variant, first, columns, OWN_COLUMNS + extras_among(columns)))


def as_frame(table: Any) -> pd.DataFrame:
    """Counts and yes/no measures keep their type where some are missing."""
    kinds = {pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype()}
    frame: pd.DataFrame = table.to_pandas(types_mapper=kinds.get)
    keys = table.column_names[: table.column_names.index("replicate") + 1]
    return frame.astype({key: "int64" for key in keys if table[key].type == pa.int64()})
