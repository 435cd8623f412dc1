"""Death that comes with progression or after it, so that PFS is never longer than OS.

Times are in units in which the hazard of a PFS event is 1, so a patient's PFS is their exponential
number. `ratio` is the arm's median PFS over its median OS.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from trialconduct.core.streams import Streams
from trialconduct.patients.population import Patients
from trialconduct.patients.survival import Steps, SurvivalModel, SurvivalOutcome
from trialconduct.stats.arrays import Floats

_HAZARD_AT_MEDIAN = math.log(2)
# So that rounding never puts a death before the PFS event that it is.
_JUST_AFTER = 1 + 1e-12
_FASTEST = 1e9


class Gumbel(NamedTuple):
    """Exponential PFS and OS, from a Gumbel copula on the times to progression and to death.

    Kendall's tau between them is 1 - (1 - ratio^theta) / theta, which is `ratio` at its least.
    """

    ratio: float
    theta: float

    @classmethod
    def with_tau(cls, ratio: float, tau: float) -> "Gumbel":
        """The model in which PFS and OS have this tau, from `ratio` up to 1."""
        from scipy.optimize import brentq

        if tau <= ratio:
            return cls(ratio, 1.0)
        theta = brentq(lambda theta: 1 - (1 - ratio**theta) / theta - tau, 1, 2 / (1 - tau))
        return cls(ratio, float(theta))

    @property
    def death_first(self) -> float:
        """The share of PFS events that are deaths."""
        return math.pow(self.ratio, self.theta)

    def death(self, pfs: Floats, after: Floats) -> Floats:
        """The time of death, given an exponential number for what follows the PFS event."""
        excess = self.theta - 1
        joint = pfs + after
        if excess > 1e-9:  # it solves w + excess x log(w) = pfs + excess x log(pfs) + after
            joint = excess * special.wrightomega(joint / excess + np.log(pfs / excess))
        of_death = 1 - (1 - self.death_first) * np.minimum(pfs / joint, 1) ** self.theta
        return np.where(after > 0, joint * of_death ** (1 / self.theta) / self.ratio, pfs)


class IllnessDeath(NamedTuple):
    """Three constant hazards: of progression, of death before it, and of death after it."""

    ratio: float
    death_first: float
    after_progression: float

    @classmethod
    def with_medians(cls, ratio: float, death_first: float) -> "IllnessDeath | None":
        """The model that has the two medians; None if so many die first that none has."""
        from scipy.optimize import brentq

        def excess(hazard: float) -> float:
            return cls(ratio, death_first, hazard).surviving(_HAZARD_AT_MEDIAN / ratio) - 0.5

        if excess(0) <= 0:
            return None
        return cls(ratio, death_first, float(brentq(excess, 0, _FASTEST, maxiter=500)))

    def surviving(self, time: float) -> float:
        """The share who are alive at this time."""
        return math.exp(-time) + self._progressed(time)

    def hazard(self, time: float) -> float:
        """The hazard of death at this time."""
        dying = self.death_first * math.exp(-time) + self.after_progression * self._progressed(time)
        return dying / self.surviving(time)

    def _progressed(self, time: float) -> float:
        slower, faster = sorted((1.0, self.after_progression))
        spread = float(special.exprel((slower - faster) * time))
        return (1 - self.death_first) * time * math.exp(-slower * time) * spread

    def death(self, pfs: Floats, after: Floats) -> Floats:
        """The time of death, given an exponential number for what follows the PFS event."""
        return pfs + after / self.after_progression


class DeathAfterProgression(SurvivalModel):
    """One arm's OS, drawn given each patient's PFS."""

    def __init__(
        self,
        settings: SurvivalOutcome,
        pfs_numbers: str,
        joint: Gumbel | IllnessDeath,
        on_control: Gumbel | IllnessDeath,
    ) -> None:
        super().__init__(settings)
        self._pfs_numbers, self.joint, self._on_control = pfs_numbers, joint, on_control

    def draw(self, streams: Streams, chunk: int, patients: Patients) -> Floats:
        """The number that gives each patient's time of death, on this arm."""
        joint = self.joint
        pfs = -np.log1p(-streams.uniform(self._pfs_numbers, chunk))
        outlives = (1 - streams.uniform("outcome", chunk)) / (1 - joint.death_first)
        after = -np.log(np.minimum(outlives, 1))
        return np.maximum(joint.death(pfs, after), pfs) * joint.ratio * _JUST_AFTER

    def acting(self, effect: float | Steps, until: float) -> list[float]:
        """Under illness and death the hazard ratio changes, and is given at a few times."""
        own, control = self.joint, self._on_control
        if not (isinstance(own, IllnessDeath) and isinstance(control, IllnessDeath)):
            return super().acting(effect, until)
        assert not isinstance(effect, Steps)
        pace = math.exp(effect) * control.ratio / own.ratio  # the hazard ratio of PFS
        times = np.geomspace(0.01, 3 / control.ratio, 30).tolist()
        return [math.log(pace * own.hazard(pace * t) / control.hazard(t)) for t in times]
