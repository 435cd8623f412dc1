"""Checking that two versions make the same trials of their copies of a scenario."""

from pathlib import Path
from typing import Any

import numpy as np

import trialconduct
from benchmarks.speed.checkout import Checkout
from benchmarks.speed.workload import UnlikeTrialsError

_MEASURES = ("randomized_total", "duration_days", "estimate")


def first_trials(file: Path, settings: dict[str, Any]) -> dict[str, np.ndarray]:
    """How many replicates the file asks for, and the size, length and result of the first two."""
    loaded = trialconduct.load(file, set=settings)
    rows = trialconduct.run(loaded, replicates=2, workers=1).replicates
    found = {name: rows[name].to_numpy(float, na_value=np.nan) for name in _MEASURES}
    return found | {"replicates": np.array(loaded.replicates)}


def check_same_trials(one: Checkout, other: Checkout, file: Path, settings: dict[str, Any]) -> None:
    first, second = (each.call(first_trials, each.folder / file, settings) for each in (one, other))
    for name, values in first.items():
        is_same_size = values.shape == second[name].shape
        if not (is_same_size and np.allclose(values, second[name], rtol=1e-6, equal_nan=True)):
            raise UnlikeTrialsError(f"the two copies of {file.name} differ in `{name}`")
