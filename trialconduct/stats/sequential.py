"""The distribution of a z statistic over several looks, by recursive numerical integration.

After Armitage, McPherson and Rowe (1969), as in Jennison and Turnbull (2000), chapter 19. The
score z * sqrt(information) is a Brownian motion; its density among the trials that go on is
carried from look to look on Gauss-Legendre nodes, spaced to suit the steps on either side.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from trialconduct.stats.arrays import Floats

Region = Sequence[tuple[float, float]]

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_PANEL_SDS = 2.5
_MOST_PANELS = 500
_REACH = 10.0
# Below this chance a boundary is out of the grid's reach, and earlier looks hardly matter.
_NEGLIGIBLE = 1e-14


@dataclass(frozen=True)
class Arrivals:
    """The trials that reach a look: their scores at the look before, and each score's chance.

    `step` is the information gained since that look, and `drift` the mean of z at information 1.
    """

    information: float
    step: float
    scores: Floats
    masses: Floats
    drift: float = 0.0

    @classmethod
    def first(cls, information: float, drift: float = 0.0) -> "Arrivals":
        """The trials at the first look, which all reach, from a score of 0."""
        return cls(information, information, np.zeros(1), np.ones(1), drift)

    def above(self, z: float) -> float:
        """The chance of reaching this look with a statistic above z."""
        return float(self.masses @ special.ndtr(-self._standardized(z)))

    def below(self, z: float) -> float:
        """The chance of reaching this look with a statistic below z."""
        return float(self.masses @ special.ndtr(self._standardized(z)))

    def boundary(self, chance: float, side: int) -> float:
        """The z that is passed with this chance, upward (1) or downward (-1)."""
        from scipy.optimize import brentq

        centre = side * self.drift * math.sqrt(self.information)
        alone = centre - float(special.ndtri(max(chance, 0)))
        if chance < _NEGLIGIBLE or self.step == self.information:
            return side * alone
        tail, nearest = self.above if side > 0 else self.below, centre - _REACH
        if tail(side * nearest) <= chance:  # earlier stops have left less than is to be spent
            return -side * math.inf
        root = brentq(lambda z: tail(side * z) / chance - 1, nearest, alone + 0.01, xtol=1e-9)
        return side * float(root)

    def inner_boundary(self, chance: float) -> float:
        """The value that |z| is below with this chance; infinite if too few trials get here."""
        from scipy.optimize import brentq

        def excess(z: float) -> float:
            # The tails that face away from the drift are small, and so keep their digits.
            if self.drift > 0:
                return self.below(z) - self.below(-z) - chance
            return self.above(-z) - self.above(z) - chance

        furthest = abs(self.drift) * math.sqrt(self.information) + _REACH
        return float(brentq(excess, 0, furthest, xtol=1e-9)) if excess(furthest) > 0 else math.inf

    def going_on(self, region: Region, information: float) -> "Arrivals":
        """The trials whose z lies in the region, as they reach a next look at this information."""
        step, root = information - self.information, math.sqrt(self.information)
        width = _PANEL_SDS * math.sqrt(min(step, self.step)) / root
        z, weights = nodes(region, self.drift * root, width)
        return Arrivals(information, step, z * root, weights * self.density(z), self.drift)

    def density(self, z: Floats) -> Floats:
        """The density of the statistic at each z; its integral is the chance of getting here."""
        gaps = self._standardized(z[:, None])
        scale = math.sqrt(self.information / (2 * math.pi * self.step))
        return np.exp(-0.5 * gaps * gaps) @ self.masses * scale

    def _standardized(self, z: float | Floats) -> Floats:
        moved = self.scores + self.drift * self.step
        return (z * math.sqrt(self.information) - moved) / math.sqrt(self.step)


def nodes(region: Region, centre: float, width: float) -> tuple[Floats, Floats]:
    """Points and weights for integrating over the region, in panels no wider than `width`."""
    points, weights = [np.empty(0)], [np.empty(0)]
    for low, high in region:
        low, high = max(low, centre - _REACH), min(high, centre + _REACH)
        if high > low:
            panels = min(math.ceil((high - low) / width), _MOST_PANELS)
            half = (high - low) / panels / 2
            middles = low + half * np.arange(1, 2 * panels, 2)
            points.append((middles[:, None] + half * _NODES).ravel())
            weights.append(np.tile(half * _WEIGHTS, panels))
    return np.concatenate(points), np.concatenate(weights)
