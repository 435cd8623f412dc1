"""Numbering the combinations of levels that a block's patients have."""

import numpy as np

from trialconduct.core.factors import Factors
from trialconduct.fast.allocation import flattened
from trialconduct.stats.arrays import Floats, Ints


def numbered_strata(factors: Factors, baselines: Floats) -> Ints:
    """Each patient's combination, as a number that is less than the number of patients."""
    if not factors.sizes:
        return np.zeros(baselines.shape[:2], np.int64)
    codes = factors.combinations(flattened(baselines))
    if not 0 <= codes.min() <= codes.max() < codes.size:
        codes = np.unique(codes, return_inverse=True)[1]
    return codes.reshape(baselines.shape[:2])
