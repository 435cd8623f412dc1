"""What a group sequential monitor works out before the trial: its looks and their boundaries."""

import math
from collections.abc import Iterator

from trialconduct import limits
from trialconduct.core.design import Design
from trialconduct.core.errors import Problem
from trialconduct.core.events import Look
from trialconduct.core.looks import FinalLook, RepeatingLooks
from trialconduct.core.methods import Expectation
from trialconduct.monitors.information import Information
from trialconduct.monitors.sequential_settings import GroupSequentialSettings
from trialconduct.stats.boundaries import (
    NO_FUTILITY,
    Bounds,
    Spending,
    classical_bounds,
    conditional_power_bound,
    spending_bounds,
)
from trialconduct.stats.quantiles import critical_value

MOST_PLANNED_LOOKS = 100
TOO_MANY_LOOKS = f"a group sequential monitor can hold {limits.SEQUENTIAL_LOOKS} looks, and no more"


class SequentialPlan:
    """The planned looks of a group sequential monitor, and the boundaries that they fix.

    `total` is the outcomes that make full information, and `alpha` one side's error. `fractions`
    has the planned share of the information at each look, the final one included. It is empty when
    the number of looks is not known, or is too large to plan for.
    """

    def __init__(
        self, settings: GroupSequentialSettings, design: Design, expectation: Expectation
    ) -> None:
        self._settings, self._design = settings, design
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
        if isinstance(looks, RepeatingLooks) and isinstance(looks.every, int):
            self._most_looks = (total - counts[0]) / looks.every + 1
        if isinstance(looks, RepeatingLooks) and looks.every:
            steps = range(1, MOST_PLANNED_LOOKS + 1)
            counts = counts + [counts[0] + step * looks.every for step in steps]
        before_final = counts[:-1] if self.ends_with_list else counts
        interim = [count for count in before_final if count < total]
        by_dates = isinstance(looks, RepeatingLooks) and isinstance(looks.every, float)
        is_known = len(interim) < MOST_PLANNED_LOOKS and not by_dates and total > 0
        self._information = Information(expectation, total)
        self.fractions = (*map(self._information.planned, interim), 1.0) if is_known else ()
        by_stage = self.fractions and (self.ends_with_list or settings.boundary is not None)
        self.full_information = FinalLook(
            float(len(self.fractions)) if by_stage else math.inf, float(total)
        )
        """The look that has all the planned information."""
        self.end_of_list = FinalLook(
            float(len(expectation.looks)) if self.ends_with_list else math.inf
        )
        """The last listed look, if that is the trial's planned end."""

    def fraction(self, look: Look, is_final: bool) -> float:
        """The share of the full information that this look has."""
        return self._information.reached(look, is_final)

    def with_futility(self, bounds: Bounds, futility: float) -> Bounds:
        """A look's critical values, joined by its futility bound."""
        return Bounds(bounds.upper, bounds.lower, futility, self.facing)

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
        per_look = {
            "boundary": settings.boundary,
            "lower": settings.lower and settings.lower.boundary,
        }
        per_look["futility"] = settings.futility and settings.futility.z  # type: ignore[assignment]
        faulty = False
        for key, values in per_look.items():
            needed = looks - 1 if key == "futility" else looks
            if isinstance(values, list) and len(values) != needed:
                faulty = True
                plan = f"the plan has {looks} looks, the final analysis included"
                what = f"it has {len(values)} values, and {plan if looks else 'the looks recur'}"
                yield Problem((key,), what, f"give {needed}" if looks else "list the looks")
        if settings.boundary and not faulty:
            yield from self._classical_problems()

    def _classical_problems(self) -> Iterator[Problem]:
        if not self.fractions or self._distinct_fractions() != self.fractions:
            what = "a classical boundary needs a few looks, each with more outcomes than the last"
            yield Problem(("looks",), what, "space them out, or use `spending`")
            return
        try:
            self.classical()
        except ValueError:
            what = "no boundary of this shape has an error of `alpha`"
            yield Problem(("boundary",), what, "make the interim looks stricter, or fewer")

    def _distinct_fractions(self) -> tuple[float, ...]:
        return tuple(sorted(set(self.fractions) - {0}))

    def classical(self, with_futility: bool = True) -> list[Bounds]:
        """Each planned look's critical values, from the listed z values or a classical shape.

        A shape allows for binding futility unless `with_futility` is false, and raises ValueError
        if no boundary of that shape has an error of `alpha`.
        """
        settings = self._settings
        if isinstance(settings.boundary, list):
            sides = [side.boundary for side in settings.sides(self._design)]
            lower = sides[1] if len(sides) == 2 else [math.inf] * len(settings.boundary)
            assert isinstance(lower, list)
            return [Bounds(up, -down) for up, down in zip(settings.boundary, lower, strict=True)]
        binding: tuple[float, ...] = ()
        if with_futility and settings.futility and settings.futility.binding:
            interim = enumerate(self.fractions[:-1], 1)
            bounds = [self.futility(stage, fraction, None) for stage, fraction in interim]
            binding = (*bounds, NO_FUTILITY)
        return classical_bounds(self.shapes, self.alpha, self.fractions, binding)

    def ahead(self, stage: int, fraction: float, spent: Spending) -> dict[float, Bounds]:
        """The planned looks after this one, by their information, had the trial gone on."""
        rule, looks = self._settings.futility, {}
        for number, later in enumerate(self.fractions or (1.0,), 1):
            if later > fraction and (number > stage or later == 1):
                futility = self.futility(number, later, None)
                if self._settings.boundary:
                    bounds = self.classical()[number - 1]
                else:
                    binding = futility if rule and rule.binding else NO_FUTILITY
                    spent = spent.then(later, later == 1, binding)
                    bounds = spent.bounds
                looks[later] = self.with_futility(bounds, futility)
        return looks

    def futility(self, stage: int, fraction: float, drift: float | None) -> float:
        """The z below which the look at `stage`, counted from 1, is futile; or NO_FUTILITY.

        For conditional power, `drift` is the expected final z, or None for the trend so far.
        """
        rule = self._settings.futility
        if rule is None or fraction >= 1:
            return NO_FUTILITY
        if rule.conditional_power is not None:
            critical = self._final_critical_value()
            return conditional_power_bound(rule.conditional_power, fraction, critical, drift)
        bound = rule.z[min(stage, len(rule.z)) - 1] if isinstance(rule.z, list) else rule.z
        return NO_FUTILITY if bound is None else bound

    def _final_critical_value(self) -> float:
        """The final critical value that conditional power is for: as planned, without futility."""
        if not (self._settings.efficacy and self.fractions):
            return critical_value(1 - 2 * self.alpha, math.inf)
        if self._settings.boundary:
            final = self.classical(with_futility=False)[-1]
        else:
            final = spending_bounds(self.shapes, self.alpha, self._distinct_fractions())[-1]
        return -final.lower if self.facing < 0 else final.upper


_latest_plan: list[tuple[object, object, Expectation, SequentialPlan]] = []


def sequential_plan(
    settings: GroupSequentialSettings, design: Design, expectation: Expectation
) -> SequentialPlan:
    """The plan for these settings, reused while one trial after another passes the same objects.

    Settings cannot be hashed, so only the latest plan is kept.
    """
    for kept_settings, kept_design, kept_expectation, plan in _latest_plan:
        if kept_settings is settings and kept_design is design and kept_expectation is expectation:
            return plan
    plan = SequentialPlan(settings, design, expectation)
    _latest_plan[:] = [(settings, design, expectation, plan)]
    return plan
