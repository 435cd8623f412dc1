"""The random numbers of one outcome among several, joined to the others' by a Gaussian copula."""

from typing import NamedTuple

import numpy as np
from scipy import special

from trialconduct.core.streams import Streams
from trialconduct.stats.arrays import Floats

_OF_ANOTHER = "the outcome "
# Every other purpose is the patient's or the trial's, dropout included, and so is shared.
_OWN, _OWN_BEGINNINGS = {"delay", "entry lag", "cure", "censoring"}, ("outcome ", "effect ")
_NEAREST = 1e-16


class Dependence(NamedTuple):
    """The outcomes' names, and for each the weights with which it mixes their normal numbers."""

    names: tuple[str, ...]
    mixes: tuple[tuple[float, ...], ...]

    def streams(self, of_replicate: Streams, outcome: str) -> Streams:
        """The replicate's numbers, as this outcome draws them."""
        return OutcomeStreams(of_replicate, self, outcome)


def numbers_of(outcome: str) -> str:
    """The purpose under which any outcome can read this one's uniform numbers."""
    return _OF_ANOTHER + outcome


class OutcomeStreams(Streams):
    """A replicate's numbers, as one outcome draws them. The first outcome's are the usual ones."""

    def __init__(self, of_replicate: Streams, dependence: Dependence, outcome: str) -> None:
        super().__init__(*of_replicate.identity)
        self._dependence, self._outcome = dependence, outcome

    def uniform(self, purpose: str, chunk: int = 0) -> Floats:
        """The purpose's numbers from index `chunk * CHUNK` on."""
        if purpose == "outcome":
            return self._joined(self._outcome, chunk)
        if purpose.startswith(_OF_ANOTHER):
            return self._joined(purpose.removeprefix(_OF_ANOTHER), chunk)
        if purpose in _OWN or purpose.startswith(_OWN_BEGINNINGS):
            return self._of(self._outcome, purpose, chunk)
        return super().uniform(purpose, chunk)

    def _of(self, outcome: str, purpose: str, chunk: int) -> Floats:
        is_first = outcome == self._dependence.names[0]
        return super().uniform(purpose if is_first else f"{purpose}, of {outcome}", chunk)

    def _joined(self, outcome: str, chunk: int) -> Floats:
        names, mixes = self._dependence
        parts = {name: w for name, w in zip(names, mixes[names.index(outcome)], strict=True) if w}
        if list(parts) == [outcome]:
            return self._of(outcome, "outcome", chunk)
        normal = sum(
            weight * special.ndtri(self._of(name, "outcome", chunk))
            for name, weight in parts.items()
        )
        joined: Floats = np.clip(special.ndtr(normal), _NEAREST, 1 - _NEAREST)
        return joined
