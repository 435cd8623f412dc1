"""How far a trial has got: by its outcomes or, for some analyses, by their own information."""

import math

import numpy as np

from trialconduct.core.estimate import information_in
from trialconduct.core.events import Look
from trialconduct.core.methods import Expectation

# Fractions that are not counts go in these steps, which numerical integration can tell apart.
_STEPS = 200
_LAST_INTERIM = 0.99


class Information:
    """Gives information fractions, where `outcomes` outcomes are planned for the whole trial."""

    def __init__(self, expectation: Expectation, outcomes: float) -> None:
        self._curve = expectation.information
        self._most = _LAST_INTERIM if expectation.is_gate else math.inf
        self.full = self._expected(outcomes)

    def planned(self, outcomes: float) -> float:
        """The fraction that an interim look with this many outcomes is expected to have."""
        if not self._curve:
            return min(outcomes / self.full, self._most)
        return min(self._in_steps(self._expected(outcomes)), _LAST_INTERIM)

    def reached(self, look: Look, is_final: bool) -> float:
        """The fraction that the look has. An interim leaves some for the final analysis."""
        information = information_in(look.estimate) if self._curve else None
        if information is None or look.counted != look.outcomes:
            return self.planned(look.counted)
        fraction = self._in_steps(information)
        return fraction if is_final else min(fraction, _LAST_INTERIM)

    def _expected(self, outcomes: float) -> float:
        if not self._curve:
            return outcomes
        counts, information = zip(*self._curve, strict=True)
        beyond = max(outcomes / counts[-1], 1) if counts[-1] else 0
        return float(np.interp(outcomes, counts, information)) * beyond

    def _in_steps(self, information: float) -> float:
        return max(round(_STEPS * information / self.full), 1) / _STEPS if self.full else 0.0
