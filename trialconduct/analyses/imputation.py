"""Predictive mean matching (Little 1988), for one covariate."""

import numpy as np

from trialconduct.core.columns import Columns
from trialconduct.core.design import Design
from trialconduct.core.ledger import Ledger
from trialconduct.core.streams import Streams

DONORS = 5


class Imputer:
    """Lends a patient the real value of one of those whose other covariates predict the same."""

    def __init__(self, ledger: Ledger, design: Design, position: int, streams: Streams) -> None:
        self._ledger, self._position = ledger, position
        self._columns = Columns(
            design, [c.name for c in design.covariates if c.in_balance and c.is_prompt]
        )
        # The same in every replicate, so that a fixed cohort is imputed one way.
        self._dice = streams.shared().sequence(f"donor for {design.covariates[position].name}")
        self._values = np.empty(0)
        self._fitted_at = 0

    def impute(self, patient: int) -> float | None:
        """None while nobody has a value."""
        baseline = self._ledger.baseline
        if len(baseline) > 1.1 * self._fitted_at or len(self._values) < 4 * DONORS:
            self.fit()
        if not len(self._values):
            return None
        prediction = self._columns.of(np.array([baseline[patient]]))[0] @ self._slopes
        gaps = np.abs(self._predictions - prediction).round(9)
        donors = min(DONORS, len(gaps))
        nearest = self._values[gaps <= np.partition(gaps, donors - 1)[donors - 1]]
        return float(nearest[int(next(self._dice) * len(nearest))])

    def fit(self) -> None:
        """Again whenever the trial has grown by a tenth."""
        ledger, position = self._ledger, self._position
        self._fitted_at = len(ledger.baseline)
        known = [
            row for p, row in enumerate(ledger.baseline) if (p, position) not in ledger.unknown
        ]
        if known:
            rows = np.array(known)
            columns, self._values = self._columns.of(rows), rows[:, position]
            self._slopes = np.linalg.lstsq(
                columns - columns.mean(axis=0), self._values, rcond=1e-9
            )[0]
            self._predictions = columns @ self._slopes
