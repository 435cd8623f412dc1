"""Operating characteristics: means over replicates, each with its Monte Carlo error."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from trialconduct.core.measures import EFFECTS, MEASURES
from trialconduct.core.streams import Floats
from trialconduct.scenario.load import Variant
from trialconduct.study.frames import OWN_COLUMNS

PERCENTILES = (10, 50, 90)
SummaryRow = dict[str, Any]


def summarize(variants: Sequence[Variant], replicates: pd.DataFrame) -> list[SummaryRow]:
    """A row for each variant and experimental arm. What does not apply is None."""
    extras = list(replicates.columns[replicates.columns.get_loc(OWN_COLUMNS[-1]) :][1:])
    rows = []
    for (number, arm), group in replicates.groupby(["variant", "arm"], sort=False):
        variant = variants[int(str(number)) - 1]
        row = {"variant": variant.number, **variant.choices, "arm": arm, "replicates": len(group)}
        values = {
            name: group[name].to_numpy(np.float64, na_value=np.nan) for name in OWN_COLUMNS + extras
        }
        values |= {
            "bias": values["error"],
            "mse": values["error"] ** 2,
            "effective_size_gain": np.empty(0),
        }
        for name in [*MEASURES, *extras]:
            is_ratio = name in EFFECTS and variant.plan.design.is_ratio
            average = _geometric_mean if is_ratio else mean_and_mcse
            row[name], row[f"{name}_mcse"] = average(values[name])
            if name in MEASURES and MEASURES[name].spread:
                row |= _percentiles(name, values[name])
            if name == "bias":
                row |= _percentiles("error", values[name])
        rows.append(row)
    return rows


def mean_and_mcse(values: Floats) -> tuple[float | None, float | None]:
    """Over the replicates to which the measure applies."""
    known = values[np.isfinite(values)]
    if len(known) < 2:
        return (float(known[0]) if len(known) else None), None
    if known.min() == known.max():  # summing would blur a constant by rounding
        return float(known[0]), 0.0
    return float(known.mean()), float(known.std(ddof=1)) / math.sqrt(len(known))


def _geometric_mean(ratios: Floats) -> tuple[float | None, float | None]:
    logged, mcse = mean_and_mcse(np.log(ratios))
    if logged is None:
        return None, None
    mean = float(f"{math.exp(logged):.15g}")  # so that 0.7 comes back from its logarithm as 0.7
    return mean, None if mcse is None else mean * mcse


def _percentiles(name: str, values: Floats) -> dict[str, float | None]:
    known = values[np.isfinite(values)]
    return {
        f"{name}_p{p}": float(np.percentile(known, p, method="inverted_cdf"))
        if len(known)
        else None
        for p in PERCENTILES
    }
