"""Group sequential boundaries. Upward is the side of benefit when only one side is tested."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from scipy import special

from trialconduct.stats.sequential import Arrivals, Region

NO_FUTILITY = -math.inf


class Shape(NamedTuple):
    """A family of spending functions or of classical boundaries, with its parameter."""

    family: str
    parameter: float = 0.0
    shares: tuple[float, ...] = ()
    """For the family "list": the share of the error spent by each interim look."""
    skipped: tuple[int, ...] = ()
    """The interim looks, counted from 1, that have no bound."""


class PlannedLooks(NamedTuple):
    """The looks that a design is laid over: each one's number, from 1, and its rising fraction."""

    numbers: tuple[int, ...]
    fractions: tuple[float, ...]


class Bounds(NamedTuple):
    """One look's critical values. Futility is a z toward benefit that is below `futility`."""

    upper: float
    lower: float
    futility: float = NO_FUTILITY
    facing: int = 0
    """With two sides: the sign of the z that futility asks for, or 0 if either sign will do."""

    def is_futile(self, z: float, sides: int) -> bool:
        """Whether a z between the critical values is too poor to go on."""
        if sides == 1:
            return z < self.futility
        return (self.facing * z if self.facing else abs(z)) < self.futility

    def going_on(self, sides: int) -> Region:
        """The stretches of z in which the trial does not stop."""
        if sides == 1:
            return [(self.futility, self.upper)]
        if self.facing > 0:
            return [(max(self.lower, self.futility), self.upper)]
        if self.facing < 0:
            return [(self.lower, min(self.upper, -self.futility))]
        if self.futility <= 0:
            return [(self.lower, self.upper)]
        return [(self.lower, -self.futility), (self.futility, self.upper)]


def spent(shape: Shape, error: float, fraction: float, look: int, before: float) -> float:
    """The error spent by the look of this number and fraction, where `before` is spent already."""
    if fraction >= 1:
        return error
    if look in shape.skipped:
        return before
    if shape.family == "list":
        shares = shape.shares[:look]
        return max(error * max(shares, default=0), before)
    return _spending_function(shape, error, fraction)


def _spending_function(shape: Shape, alpha: float, fraction: float) -> float:
    """One side's error spent by this fraction of the information (Lan and DeMets 1983)."""
    family, parameter = shape.family, shape.parameter
    if family == "obrien_fleming":
        return 2 * float(special.ndtr(special.ndtri(alpha / 2) / math.sqrt(fraction)))
    if family == "pocock":
        return alpha * math.log1p((math.e - 1) * fraction)
    if family == "power":
        return alpha * math.pow(fraction, parameter)
    if family == "hwang_shih_decani" and parameter:
        return alpha * math.expm1(-parameter * fraction) / math.expm1(-parameter)
    return alpha * fraction


@dataclass(frozen=True, eq=False)
class Spending:
    """An error-spending design as it stands at one look, which follows from the looks before it.

    `shapes` has one for each side that is tested, the upper first, and each spends `alpha`.
    Instances are compared by identity, which makes them cheap keys for the cache of next looks.
    """

    shapes: tuple[Shape, ...]
    alpha: float
    alpha_spent: tuple[float, ...]
    """On each side, by this look and all before it."""
    bounds: Bounds
    arrivals: Arrivals | None
    """The trials that reach this look under the null; None before the first look."""

    def then(
        self, fraction: float, last: bool, binding_futility: float, look: int = 0
    ) -> "Spending":
        """The next look, at this fraction of the information. The last spends all that is left.

        `look` is its number, which only a shape with a list or with skipped looks needs.
        """
        return _next_look(self, fraction, last, binding_futility, look)


@lru_cache(maxsize=64)
def spending(shapes: tuple[Shape, ...], alpha: float) -> Spending:
    """The start of a design. Trials that reach the same information share their boundaries."""
    return Spending(shapes, alpha, (0.0,) * len(shapes), Bounds(math.inf, -math.inf), None)


@lru_cache(maxsize=8192)
def _next_look(
    before: Spending, fraction: float, last: bool, futility: float, look: int
) -> Spending:
    shapes, alpha, sides = before.shapes, before.alpha, len(before.shapes)
    if before.arrivals is None:
        arrivals = Arrivals.first(fraction)
    else:
        arrivals = before.arrivals.going_on(before.bounds.going_on(sides), fraction)
    alpha_spent = tuple(
        spent(shape, alpha, 1 if last else fraction, look, so_far)
        for shape, so_far in zip(shapes, before.alpha_spent, strict=True)
    )
    upper = arrivals.boundary(alpha_spent[0] - before.alpha_spent[0], 1)
    lower = -math.inf
    if sides == 2:
        lower = arrivals.boundary(alpha_spent[1] - before.alpha_spent[1], -1)
    return Spending(shapes, alpha, alpha_spent, Bounds(upper, lower, futility), arrivals)


def spending_bounds(
    shapes: tuple[Shape, ...],
    alpha: float,
    fractions: Sequence[float],
    binding_futility: Sequence[float] = (),
    numbers: Sequence[int] = (),
) -> list[Bounds]:
    """The critical values that spending gives at these rising fractions.

    The looks are numbered from 1, unless `numbers` says otherwise.
    """
    look, bounds = spending(shapes, alpha), []
    futility = binding_futility or (NO_FUTILITY,) * len(fractions)
    rows = zip(fractions, futility, numbers or range(1, len(fractions) + 1), strict=True)
    for fraction, stop, number in rows:
        look = look.then(fraction, False, stop, number)
        bounds.append(look.bounds)
    return bounds


def crossings(
    bounds: Sequence[Bounds], fractions: Sequence[float], sides: int
) -> list[tuple[float, float]]:
    """Under the null, the chance of first passing the upper and the lower bound at each look."""
    arrivals, chances = Arrivals.first(fractions[0]), []
    for look, each in enumerate(bounds, 1):
        chances.append((arrivals.above(each.upper), arrivals.below(each.lower)))
        if look < len(bounds):
            arrivals = arrivals.going_on(each.going_on(sides), fractions[look])
    return chances


def _classical(shape: Shape, constant: float, fractions: Sequence[float]) -> list[float]:
    if shape.family == "haybittle_peto":
        values = [shape.parameter] * (len(fractions) - 1) + [constant]
    else:
        delta = {"obrien_fleming": 0.0, "pocock": 0.5}.get(shape.family, shape.parameter)
        values = [constant * (fraction / fractions[-1]) ** (delta - 0.5) for fraction in fractions]
    return [math.inf if look in shape.skipped else z for look, z in enumerate(values, 1)]


@lru_cache(maxsize=256)
def classical_bounds(
    shapes: tuple[Shape, ...],
    alpha: float,
    fractions: tuple[float, ...],
    binding_futility: tuple[float, ...] = (),
) -> list[Bounds]:
    """Boundaries of a fixed shape, scaled until each side's error is `alpha`.

    Raises ValueError if no scale gives it.
    """
    from scipy.optimize import brentq

    futility = binding_futility or (NO_FUTILITY,) * len(fractions)
    sides, is_symmetric = len(shapes), len(set(shapes)) == 1
    constants = [-float(special.ndtri(alpha))] * 2

    def bounds() -> list[Bounds]:
        upper = _classical(shapes[0], constants[0], fractions)
        lower = _classical(shapes[-1], constants[0 if is_symmetric else 1], fractions)
        rows = zip(upper, lower, futility, strict=True)
        return [Bounds(up, -down if sides == 2 else -math.inf, stop) for up, down, stop in rows]

    def excess(constant: float, side: int) -> float:
        constants[side] = constant
        return sum(each[side] for each in crossings(bounds(), fractions, sides)) - alpha

    # The sides hardly affect each other, so solving them in turn settles at once.
    for side in [0] if is_symmetric else [0, 1] * 3:
        constants[side] = brentq(excess, 0.01, 12, args=(side,), xtol=1e-9)
    return bounds()


class Efficacy(NamedTuple):
    """A rule for critical values: the `fixed` ones if any, else classical or by spending."""

    shapes: tuple[Shape, ...]
    alpha: float
    """That of one side."""
    is_classical: bool = False
    fixed: tuple[Bounds, ...] = ()

    def bounds(
        self, looks: PlannedLooks, binding_futility: tuple[float, ...] = ()
    ) -> Sequence[Bounds]:
        """Each look's critical values. Raises ValueError if no classical boundary has `alpha`."""
        if self.fixed:
            return self.fixed
        design = self.shapes, self.alpha, looks.fractions, binding_futility
        if self.is_classical:
            return classical_bounds(*design)
        return spending_bounds(*design, looks.numbers)


def conditional_power_bound(
    power: float, fraction: float, critical: float, drift: float | None
) -> float:
    """The z at which the chance of ending above `critical` is `power` (Lan and Wittes 1988).

    `drift` is the expected final z under an assumed effect; None assumes the trend so far.
    """
    needed = critical + float(special.ndtri(power)) * math.sqrt(1 - fraction)
    if drift is None:
        return needed * math.sqrt(fraction)
    return (needed - drift * (1 - fraction)) / math.sqrt(fraction)


@lru_cache(maxsize=65536)
def on_t_scale(z: float, df: float) -> float:
    """The t value with the same tail as this z (Pocock 1977)."""
    if df == math.inf or z == 0:
        return z
    tail = float(special.ndtr(-abs(z)))
    return math.copysign(abs(float(special.stdtrit(df, tail))) if tail > 1e-300 else math.inf, z)
