"""The usual yardstick, which is the baseline script."""

from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import baseline
from benchmarks.speed.timers import replicate_timer, seconds
from benchmarks.speed.workload import Timers


def time_baseline() -> float:
    generator, count = np.random.default_rng(1), 500
    return 1000 * seconds(lambda: [baseline.trial(generator) for _ in range(count)]) / count


def against_baseline(file: Path, settings: dict[str, Any], engine: str = "auto") -> Timers:
    return Timers(replicate_timer(file, settings, engine), time_baseline)
