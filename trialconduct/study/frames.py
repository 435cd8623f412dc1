"""Replicates' rows as a frame that users can work with."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from trialconduct.core.measures import EFFECTS, FRACTIONS, MEASURES
from trialconduct.scenario.load import Variant
from trialconduct.scenario.what_if import label_text
from trialconduct.study.replicates import Columns

# A replicate has an error and an interval where the summary has bias and MSE.
_IN_PLACE_OF = {"bias": ["lower", "upper", "error"], "mse": [], "effective_size_gain": []}
OWN_COLUMNS = [own for name in MEASURES for own in _IN_PLACE_OF.get(name, [name])]
_TYPES = {
    name: "Int64" if measure.kind == "count" else "boolean"
    for name, measure in MEASURES.items()
    if measure.kind == "count" or (measure.kind == "share" and name not in FRACTIONS)
}
_KEYS = ["variant", "replicate", "arm"]


def choice_columns(variants: Sequence[Variant]) -> dict[str, list[Any]]:
    """Each what-if key's value by variant: numbers if all are, else text."""
    columns = {}
    for key in variants[0].choices:
        labels = [variant.choices[key] for variant in variants]
        are_numbers = all(type(label) in (int, float) for label in labels)
        columns[key] = labels if are_numbers else [label_text(label) for label in labels]
    return columns


def replicate_frame(variants: Sequence[Variant], chunks: Iterable[Columns]) -> pd.DataFrame:
    """A row for each variant, replicate and experimental arm."""
    rows = pd.concat([pd.DataFrame(chunk) for chunk in chunks if chunk], ignore_index=True)
    rows = rows.sort_values(_KEYS, ignore_index=True)
    extras = sorted(set(rows.columns) - {*OWN_COLUMNS, *_KEYS}, key=_naturally)
    measures = rows.reindex(columns=OWN_COLUMNS + extras)
    measures = measures.astype({name: kind for name, kind in _TYPES.items() if name in measures})

    numbers, arms = rows["variant"].to_numpy(np.int64), rows["arm"].to_numpy(np.int64)
    places = np.searchsorted([variant.number for variant in variants], numbers)
    is_ratio = np.array([variant.plan.design.is_ratio for variant in variants])[places]
    measures.loc[is_ratio, list(EFFECTS)] = np.exp(measures.loc[is_ratio, list(EFFECTS)])
    names = [variant.plan.design.arms for variant in variants]
    choices = {k: pd.Series(v).to_numpy()[places] for k, v in choice_columns(variants).items()}
    keys = {
        "variant": numbers,
        **choices,
        "arm": [names[place][arm] for place, arm in zip(places, arms, strict=True)],
        "replicate": rows["replicate"].astype("int64"),
    }
    return pd.concat([pd.DataFrame(keys), measures], axis=1)


def _naturally(name: str) -> str:
    """look_2 before look_10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(9), name)


def in_order(some: list[str], every: set[str]) -> list[str]:
    """Every column's name, given one frame's. Frames differ only in their methods' own measures."""
    shared = some[: some.index(OWN_COLUMNS[-1]) + 1]
    return shared + sorted(every - set(shared), key=_naturally)
