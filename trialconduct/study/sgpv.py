"""Judging a user's own interval against the trivial and the meaningful effects."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated

from pydantic import PlainValidator

from trialconduct.core.design import Alternative, Design
from trialconduct.core.errors import Problem
from trialconduct.core.settings import CHOICE, SettingError, as_number
from trialconduct.monitors.regions import RegionLimits
from trialconduct.stats.sgpv import sgpv
from trialconduct.study.bare_design import bare_design, refuse_any

Stretch = tuple[float, float]

VANISHING = 1e-5
"""Stands for a finite part of an endless interval, so that an SGPV of 0 still means ruled out."""


def _as_end(value: object) -> float:
    word = str(value).strip().casefold().replace("\u2212", "-")
    return float(word) if word in ("inf", "+inf", "-inf") else as_number(value)


def _as_interval(value: object) -> Stretch:
    if not isinstance(value, list) or len(value) != 2:
        raise SettingError("it needs two ends", "give the lower and the upper, as in -0.1,0.4")
    lower, upper = map(_as_end, value)
    if lower >= upper:
        what = f"its lower end, {lower:g}, is not below its upper end, {upper:g}"
        raise SettingError(what, "give two different ends, the lower first")
    return lower, upper


class IntervalQuestion(RegionLimits):
    """An interval and the regions to hold it against, all as the user writes effects."""

    interval: Annotated[Stretch, PlainValidator(_as_interval)]
    alternative: Annotated[Alternative, CHOICE]
    ratio: bool

    def problems(self, design: Design) -> Iterator[Problem]:
        """Refuse what a scenario would, a direction with no use, and ends that are no ratios."""
        yield from super().problems(design)
        if isinstance(self.trivial, list) and self.alternative != "two_sided":
            what = "`trivial` has two limits, so there is no direction to choose"
            yield Problem(("alternative",), what, "remove it, or give each region one limit")
        for end in self.interval:
            if end not in (0, math.inf):  # where a ratio's interval has no end
                yield from design.effect_problems(end, ("interval",))


@dataclass(frozen=True)
class JudgedInterval:
    """The second-generation p-values of an interval."""

    asked: IntervalQuestion
    p_trivial: float
    p_meaningful: float
    """If no meaningful effects were named, that of all the effects that are not trivial."""
    is_endless: bool

    @property
    def not_trivial(self) -> bool:
        """Whether the interval rules out the trivial effects."""
        return self.p_trivial == 0

    @property
    def not_meaningful(self) -> bool:
        """Whether the interval rules out the meaningful effects."""
        return self.p_meaningful == 0


def judge_interval(asked: IntervalQuestion) -> JudgedInterval:
    """Each region's SGPV, on the log scale for a ratio. Raises `InputError` for a bad question."""
    design = bare_design(asked.alternative, asked.ratio)
    refuse_any(asked.problems(design))
    lower, upper = (
        -math.inf if asked.ratio and end == 0 else design.analyzed(end) for end in asked.interval
    )
    if lower == upper:
        refuse_any([Problem(("interval",), "its ends are too close to tell apart", "check them")])
    regions = asked.regions(design)
    return JudgedInterval(
        asked,
        _of_any_interval(lower, upper, regions.trivial()),
        _of_any_interval(lower, upper, regions.meaningful()),
        is_endless=upper - lower == math.inf,
    )


def _of_any_interval(lower: float, upper: float, region: Sequence[Stretch]) -> float:
    """The SGPV, extended to the intervals that a simulated analysis never gives."""
    low, high = region[0]
    if low == high:  # a point null, which may be the very end of a rounded interval
        return 0.5 if lower <= low <= upper else 0.0
    if upper - lower < math.inf:
        return sgpv(lower, upper, region)
    if (lower, upper) == (-math.inf, math.inf):
        return 0.5
    return _of_half_line(lower, upper, region)


def _of_half_line(lower: float, upper: float, region: Sequence[Stretch]) -> float:
    """The limit of the SGPV as one end of the interval recedes."""
    if any(low <= lower and upper <= high for low, high in region):
        return 1.0
    overlap = sum(max(0.0, min(upper, high) - max(lower, low)) for low, high in region)
    size = sum(high - low for low, high in region)
    if size < math.inf or overlap == 0:
        return overlap / (2 * size)
    return 1 - VANISHING if overlap == math.inf else VANISHING
