"""What a group sequential monitor works out before the trial: its looks and their boundaries."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from trialconduct import limits
from trialconduct.core.design import Design
from trialconduct.core.errors import Problem
from trialconduct.core.events import Look
from trialconduct.core.looks import FinalLook, RepeatingLooks
from trialconduct.core.methods import Expectation
from trialconduct.monitors.by_look import skip_problems
from trialconduct.monitors.information import Information
from trialconduct.monitors.sequential_settings import GroupSequentialSettings
from trialconduct.stats.beta_spending import (
    BetaDesign,
    BetaRule,
    BetaSpending,
    beta_design,
    with_spent_futility,
)
from trialconduct.stats.boundaries import (
    NO_FUTILITY,
    Bounds,
    Efficacy,
    PlannedLooks,
    Spending,
    conditional_power_bound,
    crossings,
    spending,
)
from trialconduct.stats.quantiles import critical_value

MOST_PLANNED_LOOKS = 100
TOO_MANY_LOOKS = f"a group sequential monitor can hold {limits.SEQUENTIAL_LOOKS} looks, and no more"
OPEN = Bounds(math.inf, -math.inf)


class Spent(NamedTuple):
    """The errors that a trial has spent, as of its latest look that brought new information."""

    fraction: float
    bounds: Bounds
    alpha: Spending
    beta: BetaSpending | None = None


class SequentialPlan:
    """The planned looks of a group sequential monitor, and the boundaries that they fix.

    `total` is the outcomes that make full information, and `alpha` one side's error. `fractions`
    has the planned share of the information at each look, the final one included. It is empty when
    the number of looks is not known, or is too large to plan for.
    """

    def __init__(
        self, settings: GroupSequentialSettings, design: Design, expectation: Expectation
    ) -> None:
        self._settings, self._design, self._expectation = settings, design, expectation
        self._by_share: dict[float, SequentialPlan] = {}
        self.shapes, self.alpha = settings.shapes(design), settings.alpha_a_side(design)
        self.facing = settings.futility_facing(design)
        looks = settings.looks
        self.ends_with_list = expectation.ends_with_list
        counts = list(expectation.looks)
        expected_total = counts[-1] if self.ends_with_list else max(expectation.end, *counts)
        # Where counts vary, a last look expected about at the end is meant as the final one.
        varies = isinstance(looks, list) and (design.is_platform or not isinstance(looks[-1], int))
        if varies and counts[-1] > 0.97 * expected_total:
            expected_total = counts[-1]
        self.total = total = settings.planned_outcomes or expected_total
        self._most_looks: float = len(counts)
        by_dates = isinstance(looks, RepeatingLooks) and isinstance(looks.every, float)
        if isinstance(looks, RepeatingLooks) and isinstance(looks.every, int):
            self._most_looks = (total - counts[0]) / looks.every + 1
        if isinstance(looks, RepeatingLooks) and looks.every and not by_dates:
            steps = range(1, limits.SEQUENTIAL_LOOKS + 1)
            counts = counts + [counts[0] + step * looks.every for step in steps]
        before_final = counts[:-1] if self.ends_with_list else counts
        is_gate = expectation.is_gate and isinstance(looks, list)
        interim = [count for count in before_final if count < total or is_gate]
        self._interim_counts = interim
        is_known = len(interim) < MOST_PLANNED_LOOKS and not by_dates and total > 0
        self._information = Information(expectation, total)
        self.fractions = (*map(self._information.planned, interim), 1.0) if is_known else ()
        is_by_number = settings.boundary is not None or isinstance(settings.spending, list)
        by_stage = self.fractions and (self.ends_with_list or is_by_number)
        self.full_information = FinalLook(
            float(len(self.fractions)) if by_stage else math.inf,
            math.inf if expectation.is_gate else float(total),
        )
        """The look that has all the planned information."""
        self.end_of_list = FinalLook(
            float(len(expectation.looks)) if self.ends_with_list else math.inf
        )
        """The last listed look, if that is the trial's planned end."""
        self.nothing_spent = Spent(0.0, OPEN, spending(self.shapes, self.alpha))

    def fraction(self, look: Look, is_final: bool) -> float:
        """The share of the full information that this look has."""
        return self._information.reached(look, is_final)

    def problems(self) -> Iterator[Problem]:
        """Refuse a plan with no end or too many looks, and boundaries that do not fit its looks."""
        settings, looks = self._settings, len(self.fractions)
        if not (0 < self.total < math.inf and self._information.full):
            what = "the trial has no planned end with outcomes in hand, to spend alpha against"
            mend = "set `accrual.max_patients`, a last look in a list, or `planned_outcomes`"
            yield Problem(("looks",), what, mend)
            return
        if self._most_looks > limits.SEQUENTIAL_LOOKS:
            yield Problem(("looks",), TOO_MANY_LOOKS, "space them out")
            return
        misfits = [fault for each in settings.lists_by_look() for fault in each.problems(looks)]
        for key, skipped in settings.skipped_looks():
            misfits += skip_problems(key, skipped, looks)
        yield from misfits or self._boundary_problems()

    def _boundary_problems(self) -> Iterator[Problem]:
        settings = self._settings
        if settings.boundary:
            if not self.fractions or self.planned_looks.fractions != self.fractions:
                what = (
                    "a classical boundary needs a few looks, each with more outcomes than the last"
                )
                yield Problem(("looks",), what, "space them out, or use `spending`")
                return
            try:
                self._efficacy.bounds(
                    self.planned_looks, () if settings.spends_beta else self._binding
                )
            except ValueError:
                what = "no boundary of this shape has an error of `alpha`"
                yield Problem(("boundary",), what, "make the interim looks stricter, or fewer")
                return
        if settings.spends_beta and not self.beta_design:
            what = "no effect gives these boundaries that power"
            mend = "spend less of beta at the interim looks, or check `power` and the boundary"
            yield Problem(("futility",), what, mend)

    @cached_property
    def planned_looks(self) -> PlannedLooks:
        """The planned looks that bring new information. Of very many, an even sample stands in."""
        fractions = (*map(self._information.planned, self._interim_counts), 1.0)
        numbers = {fraction: number for number, fraction in enumerate(fractions, 1) if fraction}
        step = math.ceil(len(numbers) / MOST_PLANNED_LOOKS)
        kept = sorted(numbers, reverse=True)[::step][::-1]
        return PlannedLooks(tuple(numbers[each] for each in kept), tuple(kept))

    @cached_property
    def _efficacy(self) -> Efficacy:
        """With no efficacy boundary, futility looks ahead to the test of a fixed trial."""
        settings, fixed = self._settings, []
        if not settings.efficacy:
            z = critical_value(1 - 2 * self.alpha, math.inf)
            final = Bounds(z, -z if len(self.shapes) == 2 else -math.inf)
            fixed = [*[OPEN] * (len(self.planned_looks.numbers) - 1), final]
        elif isinstance(settings.boundary, list):
            sides = [side.boundary for side in settings.sides(self._design)]
            lower = sides[1] if len(sides) == 2 else [None] * len(settings.boundary)
            assert isinstance(lower, list)
            pairs = zip(settings.boundary, lower, strict=True)
            fixed = [Bounds(up or math.inf, -(down or math.inf)) for up, down in pairs]
        return Efficacy(self.shapes, self.alpha, bool(settings.boundary), tuple(fixed))

    @cached_property
    def beta_design(self) -> BetaDesign | None:
        """The drift and the bounds of the planned looks, if beta is spent and can be."""
        rule, sides = self._settings.futility, len(self.shapes)
        if rule is None or rule.spending is None:
            return None
        toward = (self._design.benefit_side or 1) if sides == 2 else 1
        beta = BetaRule(rule.shape(), rule.beta, self.is_binding, sides, toward, self.facing)
        return beta_design(beta, self._efficacy, self.planned_looks)

    @cached_property
    def is_binding(self) -> bool:
        """Whether the critical values count on the futility stops. Listed ones cannot."""
        rule = self._settings.futility
        return bool(rule and rule.binding) and not isinstance(self._settings.boundary, list)

    @cached_property
    def _binding(self) -> tuple[float, ...]:
        """The planned looks' futility bounds, if the critical values count on them."""
        if not self.is_binding:
            return ()
        if self.beta_design:
            return tuple(each.futility for each in self.beta_design.bounds)
        return tuple(self._futility(*look, None) for look in zip(*self.planned_looks, strict=True))

    @cached_property
    def _classical(self) -> Sequence[Bounds]:
        """Each planned look's critical values, from the listed z values or a classical shape."""
        return self._efficacy.bounds(self.planned_looks, self._binding)

    @property
    def planned_bounds(self) -> Sequence[Bounds]:
        """The critical values of the `planned_looks`, with no regard to futility."""
        return self._efficacy.bounds(self.planned_looks)

    @cached_property
    def alphas(self) -> tuple[float, ...]:
        """Each side's type I error, the upper first. For listed z values, it is worked out."""
        sides = len(self.shapes)
        if not isinstance(self._settings.boundary, list):
            return (self.alpha,) * sides
        chances = crossings(self._classical, self.fractions, sides)
        return tuple(sum(each[side] for each in chances) for side in range(sides))

    def with_share(self, share: float) -> "SequentialPlan":
        """The same looks with only this share of alpha, and no futility bounds."""
        if share not in self._by_share:
            alpha = share * self.alpha * len(self.shapes)
            settings = self._settings.model_copy(update={"alpha": alpha, "futility": None})
            self._by_share[share] = SequentialPlan(settings, self._design, self._expectation)
        return self._by_share[share]

    def spend(
        self,
        spent: list[Spent],
        stage: int,
        fraction: float,
        is_final: bool,
        drift: float | None = None,
    ) -> Bounds:
        """The bounds of a trial's next look. What it spends is added to `spent`."""
        spends_alpha = self._settings.efficacy and not self._settings.boundary
        while spends_alpha and fraction <= spent[-1].fraction:
            if not is_final or len(spent) == 1:  # nothing new, so nothing to spend
                return OPEN
            spent.pop()
        bounds, with_it = self.next_look(spent[-1], stage, fraction, is_final, drift)
        if with_it is not spent[-1]:
            spent.append(with_it)
        return bounds

    def next_look(
        self, before: Spent, stage: int, fraction: float, is_final: bool, drift: float | None = None
    ) -> tuple[Bounds, Spent]:
        """The bounds of the look at `stage`, counted from 1, and what is spent with it.

        Spending alpha takes a fraction above the one before. For conditional power, `drift` is the
        expected final z, or None for the trend so far.
        """
        settings, alpha, beta = self._settings, before.alpha, None
        is_new, futility = fraction > before.fraction, NO_FUTILITY
        if not (is_final or self.beta_design):
            futility = self._futility(stage, fraction, drift)
        elif self.beta_design and is_new and not is_final:
            beta = (before.beta or self.beta_design.start).then(before.bounds, fraction, stage)
            futility = beta.futility
        if not settings.efficacy:
            critical = OPEN
        elif settings.boundary:
            critical = self._classical[stage - 1]
        else:
            binding = futility if self.is_binding else NO_FUTILITY
            alpha = alpha.then(fraction, is_final, binding, stage)
            critical = alpha.bounds
        if beta:
            bounds = with_spent_futility(critical, futility, beta.rule)
        else:
            bounds = Bounds(critical.upper, critical.lower, futility, self.facing)
        return bounds, Spent(fraction, bounds, alpha, beta) if is_new else before

    def ahead(self, stage: int, fraction: float, spent: Spent) -> dict[float, Bounds]:
        """The planned looks after this one, by their information, had the trial gone on."""
        looks = {}
        for number, later in enumerate(self.fractions or (1.0,), 1):
            is_new = later > max(fraction, spent.fraction)
            if is_new and (number > stage or later == 1):
                looks[later], spent = self.next_look(spent, number, later, later == 1)
        return looks

    def _futility(self, stage: int, fraction: float, drift: float | None) -> float:
        """The z below which a look is futile, under a rule by z or by conditional power."""
        rule = self._settings.futility
        if rule is None or fraction >= 1 or (threshold := rule.threshold(stage)) is None:
            return NO_FUTILITY
        if rule.conditional_power is None:
            return threshold
        return conditional_power_bound(threshold, fraction, self.final_critical_value, drift)

    @cached_property
    def final_critical_value(self) -> float:
        """The final critical value that conditional power is for: as planned, without futility."""
        if not self.fractions:
            return critical_value(1 - 2 * self.alpha, math.inf)
        final = self.planned_bounds[-1]
        return -final.lower if self.facing < 0 else final.upper


_MOST_KEPT = 256
_kept: dict[tuple[int, int, int], SequentialPlan] = {}


def sequential_plan(
    settings: GroupSequentialSettings, design: Design, expectation: Expectation
) -> SequentialPlan:
    """The plan for these settings, reused while one trial after another passes the same objects.

    Settings cannot be hashed, so they are told apart by identity, which the plan keeps alive.
    """
    key = id(settings), id(design), id(expectation)
    if key not in _kept:
        if len(_kept) == _MOST_KEPT:
            _kept.clear()
        _kept[key] = SequentialPlan(settings, design, expectation)
    return _kept[key]
