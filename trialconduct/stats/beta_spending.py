"""Futility bounds that spend the type II error (Pampallona, Tsiatis and Kim 2001).

The *drift* is the mean of z at full information, under the effect that the design is powered for.
It is the one at which the futility bound and the critical value meet at the last planned look.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from scipy import special

from trialconduct.stats.boundaries import (
    NO_FUTILITY,
    Bounds,
    Efficacy,
    PlannedLooks,
    Shape,
    spent,
)
from trialconduct.stats.sequential import Arrivals

_LEAST_DRIFT, _DRIFT_STEP, _MOST_DRIFT = 0.01, 0.25, 15
_MOST_ROUNDS, _SETTLED = 30, 1e-8
# With less than this share of beta left for the final look, rounding would decide the drift.
_LEAST_LEFT = 1e-6


class BetaRule(NamedTuple):
    """How much type II error is spent, how fast, and against which rejections."""

    shape: Shape
    beta: float
    binding: bool
    sides: int
    toward: int = 1
    """The sign of the drift. With one side, upward is benefit already."""
    facing: int = 0
    """As in `Bounds`: with two sides, 0 makes the bound one on |z|."""


@dataclass(frozen=True, eq=False)
class BetaSpending:
    """A futility rule as it stands at one look. Like `Spending`, it is compared by identity."""

    rule: BetaRule
    drift: float
    beta_spent: float = 0.0
    futility: float = NO_FUTILITY
    """It may lie past the critical value, and then no trial goes on."""
    arrivals: Arrivals | None = None
    """The trials that reach this look under the drift; None before the first look."""

    def then(self, bounds: Bounds, fraction: float, look: int) -> "BetaSpending":
        """The next interim look, which has this number, given all the `bounds` of this one."""
        return _next_look(self, bounds, fraction, look)


@lru_cache(maxsize=8192)
def _next_look(before: BetaSpending, bounds: Bounds, fraction: float, look: int) -> BetaSpending:
    rule = before.rule
    if before.arrivals is None:
        arrivals = Arrivals.first(fraction, before.drift)
    else:
        arrivals = before.arrivals.going_on(bounds.going_on(rule.sides), fraction)
    beta_spent = spent(rule.shape, rule.beta, fraction, look, before.beta_spent)
    chance = beta_spent - before.beta_spent
    if chance <= 0:
        futility = NO_FUTILITY
    elif rule.sides == 2 and not rule.facing:
        futility = arrivals.inner_boundary(chance)
    else:
        futility = rule.toward * arrivals.boundary(chance, -rule.toward)
    return BetaSpending(rule, before.drift, beta_spent, futility, arrivals)


def with_spent_futility(critical: Bounds, futility: float, rule: BetaRule) -> Bounds:
    """A look's critical values, joined by a futility bound that goes no further than they do."""
    furthest = critical.upper if rule.toward > 0 else -critical.lower
    return Bounds(critical.upper, critical.lower, min(futility, furthest), rule.facing)


class BetaDesign(NamedTuple):
    """What the planned looks fix: the rule before any look, with its drift, and their bounds."""

    start: BetaSpending
    bounds: tuple[Bounds, ...]


@lru_cache(maxsize=256)
def beta_design(rule: BetaRule, efficacy: Efficacy, looks: PlannedLooks) -> BetaDesign | None:
    """The design whose power is 1 - beta, counting its futility stops; None if there is none."""
    from scipy.optimize import brentq

    def under(size: float) -> BetaDesign:
        start = BetaSpending(rule, rule.toward * size)
        return BetaDesign(start, _settled_bounds(start, efficacy, looks))

    def spare_power(size: float) -> float:
        start, bounds = under(size)
        return rule.beta - sum(misses(bounds, looks.fractions, rule.sides, start.drift))

    interims = zip(looks.fractions[:-1], looks.numbers, strict=False)
    early = max((spent(rule.shape, rule.beta, *look, 0) for look in interims), default=0)
    if early > (1 - _LEAST_LEFT) * rule.beta:
        return None
    # In small steps from the fixed trial's drift, as one far too large leaves no alpha to spend.
    low, high = _LEAST_DRIFT, -float(special.ndtri(efficacy.alpha) + special.ndtri(rule.beta))
    try:
        while spare_power(high) < 0 and high < _MOST_DRIFT:
            low, high = high, high + _DRIFT_STEP
        return under(brentq(spare_power, low, high, xtol=1e-8))
    except ValueError:
        return None


def misses(
    bounds: Sequence[Bounds], fractions: Sequence[float], sides: int, drift: float
) -> list[float]:
    """Under this drift, the chance of ending at each look with no rejection on the drift's side."""
    arrivals, chances = Arrivals.first(fractions[0], drift), []
    for look, each in enumerate(bounds, 1):
        ending = arrivals.below(each.upper) if drift >= 0 else arrivals.above(each.lower)
        if look < len(bounds):
            region = each.going_on(sides)
            ending -= sum(
                max(arrivals.below(high) - arrivals.below(low), 0) for low, high in region
            )
            arrivals = arrivals.going_on(region, fractions[look])
        chances.append(max(ending, 0))
    return chances


def _settled_bounds(
    start: BetaSpending, efficacy: Efficacy, looks: PlannedLooks
) -> tuple[Bounds, ...]:
    """Under one drift. If futility is binding, each kind of bound is redone for the other."""
    bounds = _with_futility(start, efficacy.bounds(looks), looks)
    for _ in range(_MOST_ROUNDS if start.rule.binding else 0):
        before = tuple(each.futility for each in bounds)
        bounds = _with_futility(start, efficacy.bounds(looks, before), looks)
        pairs = zip(before, bounds, strict=True)
        if all(math.isclose(old, new.futility, abs_tol=_SETTLED) for old, new in pairs):
            break
    return bounds


def _with_futility(
    look: BetaSpending, critical: Sequence[Bounds], looks: PlannedLooks
) -> tuple[Bounds, ...]:
    bounds = [Bounds(math.inf, -math.inf)]
    for each, number, fraction in zip(critical[:-1], *looks, strict=False):
        look = look.then(bounds[-1], fraction, number)
        bounds.append(with_spent_futility(each, look.futility, look.rule))
    return (*bounds[1:], with_spent_futility(critical[-1], NO_FUTILITY, look.rule))
