"""Estimates that allow for the stopping rule of a user's own group sequential trial."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

from trialconduct.core.design import Alternative, Better, Design
from trialconduct.core.errors import InputError, Problem
from trialconduct.core.settings import CHOICE, LISTED, Count, Number, Positive, Settings, Whole
from trialconduct.stats.after_stopping import ESTIMATES, after_stopping
from trialconduct.stats.boundaries import Bounds
from trialconduct.study.bare_design import bare_design, refuse_any
from trialconduct.study.boundaries import check_sides, information_fractions
from trialconduct.study.planned_design import planned_design

Ending = Literal["efficacy", "harm", "boundary", "futility", "last_look"]

_LARGEST_Z = 100


class EndedTrial(Settings):
    """The looks that a trial planned, the one at which it ended, and what it found there."""

    at: Annotated[list[Number], LISTED]
    look: Count
    estimate: Number
    se: Positive
    sides: Whole
    better: Annotated[Better, CHOICE] | None
    ratio: bool

    @property
    def alternative(self) -> Alternative:
        """The side on which the null could be rejected."""
        if self.sides == 2:
            return "two_sided"
        return "less" if self.better == "lower" else "greater"

    def problems(self, design: Design) -> Iterator[Problem]:
        """Refuse a look that was not planned, one side with no direction, and a faulty ratio."""
        if self.look > len(self.at):
            what = f"there is no look {self.look} among the {len(self.at)} in `at`"
            yield Problem(("look",), what, "give the look's number, counted from 1")
        if self.sides == 1 and self.better is None:
            what = "a one-sided design needs the direction of benefit"
            yield Problem(("better",), what, "give higher or lower")
        yield from design.effect_problems(self.estimate, ("estimate",))


@dataclass(frozen=True)
class AfterStop:
    """A trial's adjusted estimates. With one side, `z` and `bounds` have benefit upward."""

    trial: EndedTrial
    fractions: tuple[float, ...]
    bounds: tuple[Bounds, ...]
    z: float
    ending: Ending
    """It is `boundary` where nothing says which of the two sides is benefit."""
    estimates: dict[str, tuple[float, float]]
    """Each of ESTIMATES as users write effects, with its standard error: a ratio's, of its log.

    One that could not be computed is left out.
    """


def estimate_after_stop(trial: EndedTrial, rule: Mapping[str, Any]) -> AfterStop:
    """The adjusted estimates, or `InputError` if the trial could not have ended so.

    `rule` has the settings of a group sequential monitor that lay out its bounds.
    """
    check_sides(trial.sides)
    fractions = _planned_fractions(trial.at)
    design = bare_design(trial.alternative, trial.ratio)
    refuse_any(trial.problems(design))
    bounds = planned_design(rule, fractions, replace(design, stated_better=trial.better)).bounds
    toward_benefit, look = design.tested_sides[0], trial.look - 1
    z = toward_benefit * design.analyzed(trial.estimate) / trial.se
    if abs(z) > _LARGEST_Z:
        what = f"it makes z {z:.3g}, which is too large to believe"
        raise InputError(Problem(("se",), what, "give the standard error in the estimate's unit"))
    ending = _ending(trial, z, bounds[look])
    root = math.sqrt(fractions[look])
    unit = trial.se * root
    found = after_stopping(bounds, fractions, trial.sides, look, z).tolist()
    estimates = {
        name: (design.reported(toward_benefit * drift * unit), se * unit)
        for name, (drift, se) in zip(ESTIMATES, found, strict=True)
        if math.isfinite(drift + se)
    }
    return AfterStop(trial, fractions, bounds, z, ending, estimates)


def _planned_fractions(at: list[float]) -> tuple[float, ...]:
    fractions = information_fractions(at)
    if fractions[-1] < 1:
        what = "the estimates depend on every planned look, held or not"
        raise InputError(Problem(("at",), what, "list them all, and end with 1"))
    return fractions


def _ending(trial: EndedTrial, z: float, bounds: Bounds) -> Ending:
    if trial.look == len(trial.at):
        return "last_look"
    if z >= bounds.upper or z <= bounds.lower:
        if trial.better is None:
            return "boundary"
        is_benefit = trial.sides == 1 or (z > 0) == (trial.better == "higher")
        return "efficacy" if is_benefit else "harm"
    if bounds.is_futile(z, trial.sides):
        return "futility"
    low, high = next(each for each in bounds.going_on(trial.sides) if each[0] <= z <= each[1])
    raise InputError(
        Problem(
            ("look",),
            f"z{' toward benefit' if trial.sides == 1 else ''} is {z:.4f}, and at look "
            f"{trial.look} the trial goes on for any z from {low:.4f} to {high:.4f}. These "
            "estimates hold only for a stop that the rule called for",
            "check the boundary, `futility` and `se`, which for a ratio is that of its logarithm",
        )
    )
