"""How alike two arms are, and how predictable their allocation was."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from trialconduct.stats.arrays import Floats
from trialconduct.stats.kernels import kernel


@kernel
def standardized_differences(
    columns: Floats, treated: NDArray[np.bool_], each: Floats
) -> tuple[float, float]:
    """The mean and the largest |difference in means| / sqrt(mean of the arms' variances).

    Each column's own is written into `each`. Missing values are left out column by column, and so
    is a column with no such difference.
    """
    total = largest = 0.0
    usable = 0
    for column in range(columns.shape[1]):
        n0 = n1 = sum0 = sum1 = squares0 = squares1 = 0.0
        for row in range(len(treated)):
            if not math.isnan(columns[row, column]):
                on = 1.0 * treated[row]
                n0, n1 = n0 + (1 - on), n1 + on
                sum0 += (1 - on) * columns[row, column]
                sum1 += on * columns[row, column]
        if n0 < 2 or n1 < 2:
            continue
        mean0, mean1 = sum0 / n0, sum1 / n1
        for row in range(len(treated)):
            if not math.isnan(columns[row, column]):
                on = 1.0 * treated[row]
                squares0 += (1 - on) * (columns[row, column] - mean0) ** 2
                squares1 += on * (columns[row, column] - mean1) ** 2
        spread = math.sqrt((squares0 / (n0 - 1) + squares1 / (n1 - 1)) / 2)
        if spread > 1e-12 * abs(mean1):
            each[column] = difference = abs(mean1 - mean0) / spread
            total, largest, usable = total + difference, max(largest, difference), usable + 1
    return (total / usable, largest) if usable else (math.nan, math.nan)


@kernel
def predictability(treated: Sequence[bool], ratio: float) -> tuple[float, float, float]:
    """The share of right guesses, then the last and the largest imbalance, in patients.

    The guess is always the arm that is behind, and a tie counts a half. The imbalance is the
    distance of the treated count from `ratio` times the controls.
    """
    treated_count = controls = right_less_wrong = lead = largest = 0.0
    for is_treated in treated:
        on = 1.0 if is_treated else 0.0
        behind = 1.0 if lead < -1e-9 else -1.0 if lead > 1e-9 else 0.0
        right_less_wrong += behind * (2.0 * on - 1.0)
        treated_count, controls = treated_count + on, controls + (1.0 - on)
        lead = treated_count - ratio * controls
        if lead > largest or -lead > largest:
            largest = abs(lead)
    last = abs(lead) if abs(lead) > 1e-9 else 0.0
    return 0.5 + right_less_wrong / (2 * len(treated)), last, largest
