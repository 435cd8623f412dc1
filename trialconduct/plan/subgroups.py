"""The subgroups that get a final analysis of their own."""

from typing import NamedTuple

import numpy as np

from trialconduct.core.factors import Factors
from trialconduct.stats.arrays import Floats, Ints


class Subgroup(NamedTuple):
    """One subgroup, in the user's words and as it is spelled within its measures' names."""

    label: str
    name: str


class Grouping(NamedTuple):
    """The subgroups of one covariate. Every patient is in exactly one."""

    factors: Factors
    subgroup_of_level: tuple[int, ...]
    subgroups: tuple[Subgroup, ...]

    def places(self, baselines: Floats) -> Ints:
        """For each row of true baselines, the place of the patient's subgroup."""
        return np.array(self.subgroup_of_level).take(self.factors.level_columns(baselines)[0])
