"""The trivial and meaningful regions, as a scenario spells them."""

import math
from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from trialconduct.core.design import Design
from trialconduct.core.errors import Problem
from trialconduct.core.methods import MonitorSettings
from trialconduct.core.settings import Number, OneOf, Settings
from trialconduct.stats.sgpv import Regions

Region = Annotated[Number | Annotated[list[Number], Field(min_length=2, max_length=2)], OneOf()]
_GIVEN = ("analysis.alternative", "outcome.type", "outcome.scale")


class RegionLimits(Settings):
    """Which effects are trivial, which are meaningful, and so which lie in between."""

    trivial: Region
    """Where trivial effects end: one limit on the side of benefit, or [low, high]."""
    meaningful: Region | None = None
    """Where meaningful effects begin, in the same form. Left out: wherever trivial ones end."""

    def regions(self, design: Design) -> Regions:
        """The regions' limits on the scale of the analysis, where a ratio is logged."""
        meaningful = self.trivial if self.meaningful is None else self.meaningful
        return Regions(*_limits(self.trivial, design), *_limits(meaningful, design))

    def problems(self, design: Design) -> Iterator[Problem]:
        """Refuse limits that are off the scale, unlike in form, on the wrong side or crossed."""
        trivial, meaningful = self.trivial, self.meaningful
        off_scale = [
            problem
            for key, region in (("trivial", trivial), ("meaningful", meaningful))
            for limit in (region if isinstance(region, list) else [region])
            if limit is not None
            for problem in design.effect_problems(limit, (key,))
        ]
        if off_scale:
            yield from off_scale
        elif meaningful is not None and isinstance(trivial, list) != isinstance(meaningful, list):
            mend = "write both as one number, or both as [low, high]"
            yield Problem(("meaningful",), "it is not in the form of `trivial`", mend)
        elif not isinstance(trivial, list) and design.alternative == "two_sided":
            limit = design.analyzed(trivial)
            low, high = (design.reported(side * abs(limit)) for side in (-1, 1))
            yield Problem(
                ("trivial",),
                "one limit makes a one-sided design, but `analysis.alternative` is two_sided",
                f"set it to {'less' if limit < 0 else 'greater'}, or write each region as "
                f"two limits, such as [{low:.3g}, {high:.3g}]",
                _GIVEN,
            )
        else:
            yield from self._side_problems(design)

    def _side_problems(self, design: Design) -> Iterator[Problem]:
        regions, faulty = self.regions(design), False
        for key, low, high in (("trivial", *regions[:2]), ("meaningful", *regions[2:])):
            if (written := getattr(self, key)) is not None and not low <= design.null <= high:
                faulty = True
                yield Problem((key,), *_wrong_side(written, design), _GIVEN)
        beyond = regions.meaningful_low <= regions.trivial_low
        beyond &= regions.meaningful_high >= regions.trivial_high
        if not faulty and not beyond:
            mend = "put `meaningful` further from no effect than `trivial`"
            yield Problem(("meaningful",), "it overlaps the trivial effects", mend, _GIVEN)


class RegionSettings(RegionLimits, MonitorSettings):
    """The settings of a monitor that judges effects as trivial, meaningful or in between."""


def _limits(region: Region, design: Design) -> tuple[float, float]:
    if isinstance(region, list):
        return design.analyzed(region[0]), design.analyzed(region[1])
    limit = design.analyzed(region)
    return (limit, math.inf) if design.alternative == "less" else (-math.inf, limit)


def _wrong_side(region: Region, design: Design) -> tuple[str, str]:
    null = "the margin" if design.null else "no effect"
    if isinstance(region, list):
        mend = f"write [low, high], one on each side of {design.reported(design.null):g}"
        return f"{region} does not surround {null}", mend
    mirrored = design.reported(2 * design.null - design.analyzed(region))
    return (
        f"{region:g} is on the wrong side of {null} for `alternative: {design.alternative}`",
        f"write {mirrored:.3g}, or change `analysis.alternative`",
    )
