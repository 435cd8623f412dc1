"""Predictive mean matching (Little 1988), for one covariate."""

import numpy as np

from trialconduct.core.columns import Columns
from trialconduct.core.design import Design
from trialconduct.core.ledger import Ledger
from trialconduct.core.streams import Streams

DONORS = 5


class Imputer:
    """Fills in one covariate with the value of a donor whose other covariates predict the same."""

    def __init__(self, ledger: Ledger, design: Design, position: int, streams: Streams) -> None:
        self._ledger, self._position = ledger, position
        predictors = [each.name for each in design.covariates if each.in_balance and each.is_prompt]
        self._columns = Columns(design, predictors)
        # The same in every replicate, so that a fixed cohort is imputed one way.
        self._uniforms = streams.shared().sequence(f"donor for {design.covariates[position].name}")
        self._donor_values = np.empty(0)
        self._fitted_at = 0

    def impute(self, patient: int) -> float | None:
        """The value of one of the nearest donors, at random; None while nobody has a value.

        It refits first if the trial has grown by a tenth, or donors are still few.
        """
        baseline = self._ledger.baseline
        if len(baseline) > 1.1 * self._fitted_at or len(self._donor_values) < 4 * DONORS:
            self.fit()
        if not len(self._donor_values):
            return None
        prediction = self._columns.of(np.array([baseline[patient]]))[0] @ self._slopes
        gaps = np.abs(self._predictions - prediction).round(9)
        donors = min(DONORS, len(gaps))
        nearest = self._donor_values[gaps <= np.partition(gaps, donors - 1)[donors - 1]]
        return float(nearest[int(next(self._uniforms) * len(nearest))])

    def fit(self) -> None:
        """Regress the covariate on the others, among all who have it, and make them the donors."""
        ledger, position = self._ledger, self._position
        self._fitted_at = len(ledger.baseline)
        known = [
            row
            for patient, row in enumerate(ledger.baseline)
            if (patient, position) not in ledger.unknown
        ]
        if known:
            rows = np.array(known)
            columns, self._donor_values = self._columns.of(rows), rows[:, position]
            centred = columns - columns.mean(axis=0)
            self._slopes = np.linalg.lstsq(centred, self._donor_values, rcond=1e-9)[0]
            self._predictions = columns @ self._slopes
