"""How alike two arms are, and how predictable their allocation was."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def standardized_differences(columns: Floats, treated: NDArray[np.bool_]) -> Floats:
    """|difference in means| / sqrt(mean of the arms' variances), for each column that has one.

    Missing values are left out column by column.
    """
    moments = []
    with np.errstate(invalid="ignore", divide="ignore"):
        for values in (columns[treated], columns[~treated]):
            known = ~np.isnan(values)
            count = known.sum(axis=0)
            mean = np.where(known, values, 0).sum(axis=0) / count
            squares = (np.where(known, values - mean, 0) ** 2).sum(axis=0)
            moments.append((mean, squares / (count - 1)))
        (mean1, variance1), (mean0, variance0) = moments
        spread = np.sqrt((variance1 + variance0) / 2)
        varies = spread > 1e-12 * np.abs(mean1)
        differences: Floats = (np.abs(mean1 - mean0) / spread)[varies]
    return differences


def running_lead(treated: NDArray[np.bool_], ratio: float) -> Floats:
    """After each patient, how many more are treated than `ratio` times the controls."""
    if ratio == 1:
        return np.where(treated, 1.0, -1.0).cumsum()
    so_far = np.cumsum(treated)
    lead: Floats = so_far - ratio * (np.arange(1, len(treated) + 1) - so_far)
    return lead.round(9)


def guess_rate(treated: NDArray[np.bool_], lead: Floats) -> float:
    """The success of always guessing the arm that is behind; a tie counts a half."""
    right_less_wrong = np.sign(lead[:-1]) @ (1.0 - 2.0 * treated[1:])
    return 0.5 + float(right_less_wrong) / (2 * len(treated))
