"""An arm's effect that is not the same for every patient at every time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from trialconduct.core.factors import Factors
from trialconduct.patients.survival import Steps
from trialconduct.stats.arrays import Flags, Floats


@dataclass(frozen=True)
class VaryingEffect:
    """An effect for each level of a covariate, and each step of time since randomization.

    All are on the scale of the analysis. With no covariate there is one level.
    """

    by: str | None
    starts: tuple[float, ...]
    """The day on which each step begins. The first is 0."""
    levels: tuple[tuple[float, ...], ...]
    """By level and then by step. A level that never gets the arm repeats one that does."""
    average: float = field(compare=False)
    """The population's mean, if that is known exactly and the analysis aims at it; else NaN."""
    factors: Factors = field(compare=False)

    @property
    def has_average(self) -> bool:
        """Whether one number stands for it as the truth."""
        return not math.isnan(self.average)

    def distinct(self) -> list[float | Steps]:
        """Each effect that some patient has."""
        return [self._in_time(row) for row in dict.fromkeys(self.levels)]

    def of_patient(self, baseline: Sequence[float]) -> float | Steps:
        """The effect for a patient with this baseline."""
        return self._in_time(self.levels[self.factors.levels(baseline)[0] if self.by else 0])

    def of_patients(self, baselines: Floats, treated: Flags) -> Floats | Steps:
        """The effects for patients whose baselines lie along the last axis; 0 if not treated."""
        level = treated.astype(np.int64)
        if self.by:
            rows = baselines.reshape(-1, baselines.shape[-1])
            level *= 1 + self.factors.level_columns(rows)[0].reshape(baselines.shape[:-1])
        by_step = np.array([(0.0,) * len(self.starts), *self.levels]).T
        effects = tuple(step.take(level) for step in by_step)
        return Steps(self.starts, effects) if len(effects) > 1 else effects[0]

    def _in_time(self, effects: tuple[float, ...]) -> float | Steps:
        return Steps(self.starts, effects) if len(set(effects)) > 1 else effects[0]
