"""Replicates' rows as a frame that users can work with."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from trialconduct.scenario.load import Variant
from trialconduct.scenario.what_if import label_text
from trialconduct.study.measures import FRACTIONS, MEASURES
from trialconduct.study.replicates import Columns

# A replicate has an error and an interval where the summary has bias and MSE.
_IN_PLACE_OF = {"bias": ["lower", "upper", "error"], "mse": []}
OWN_COLUMNS = [own for name in MEASURES for own in _IN_PLACE_OF.get(name, [name])]
_KEYS = ["variant", "arm", "replicate"]


def choice_columns(variants: Sequence[Variant]) -> dict[str, list[Any]]:
    """Each what-if key's value by variant: numbers if all are, else text."""
    columns = {}
    for key in variants[0].choices:
        labels = [variant.choices[key] for variant in variants]
        are_numbers = all(type(label) in (int, float) for label in labels)
        columns[key] = labels if are_numbers else [label_text(label) for label in labels]
    return columns


def replicate_frame(variants: Sequence[Variant], chunks: Iterable[Columns]) -> pd.DataFrame:
    """A row for each variant, experimental arm and replicate."""
    rows = pd.concat([pd.DataFrame(chunk) for chunk in chunks if chunk], ignore_index=True)
    rows = rows.sort_values(_KEYS, ignore_index=True)
    extras = sorted(set(rows.columns) - {*OWN_COLUMNS, *_KEYS})
    measures = rows.reindex(columns=OWN_COLUMNS + extras)
    for name in measures.columns.intersection(list(MEASURES)):
        if MEASURES[name].kind == "count":
            measures[name] = measures[name].astype("Int64")
        elif MEASURES[name].kind == "share" and name not in FRACTIONS:
            measures[name] = measures[name].astype("boolean")

    numbers, arms = rows["variant"].to_numpy(np.int64), rows["arm"].to_numpy(np.int64)
    places = np.searchsorted([variant.number for variant in variants], numbers)
    names = [variant.plan.design.arms for variant in variants]
    choices = {k: pd.Series(v).to_numpy()[places] for k, v in choice_columns(variants).items()}
    keys = {
        "variant": numbers,
        **choices,
        "arm": [names[place][arm] for place, arm in zip(places, arms, strict=True)],
        "replicate": rows["replicate"].astype("int64"),
    }
    return pd.concat([pd.DataFrame(keys), measures], axis=1)
