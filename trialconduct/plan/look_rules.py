"""When a look falls due that waits for more than its own count and a date.

Such a look comes to a tick, which follows from the ticks of a few landmarks. The compiled engine
knows those in advance. The event engine gives NEVER for any that is yet to be reached, and asks
again when one is. So the tick can only move earlier, and is right once it has come.
"""

from collections.abc import Callable
from enum import Enum, auto
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from trialconduct.core.units import NEVER
from trialconduct.patients.eligibility import Rules


class Counted(Enum):
    """What a landmark waits for."""

    NOTHING = auto()
    """It is day 0."""
    OUTCOMES = auto()
    PATIENTS = auto()
    EVERYONE = auto()
    """It is the last randomization, which is known for the last only when enrollment closes."""


class Landmark(NamedTuple):
    """The moment that so many are counted, and then `delay` ticks."""

    counted: Counted
    number: int = 0
    delay: int = 0
    subgroup: Rules | None = None
    all_arms: bool = False
    """Whether the whole trial is counted, and not one arm with its controls."""
    outcome: str = ""
    """The name of the outcome that is counted, if it is not the monitor's own."""


class LookRule(NamedTuple):
    """A look at the first of its `causes`, or the last, kept within its limits."""

    causes: tuple[Landmark, ...]
    waits_for_all: bool
    not_before: tuple[Landmark, ...]
    not_after: tuple[Landmark, ...]

    @property
    def landmarks(self) -> tuple[Landmark, ...]:
        """All that it goes by."""
        return self.causes + self.not_before + self.not_after

    @property
    def target(self) -> Landmark | None:
        """The count of outcomes that it waits for, if it has one."""
        return next((each for each in self.causes if each.counted is Counted.OUTCOMES), None)

    def postponed(self, ticks: int) -> "LookRule":
        """The rule with each of its times so much later. Its count of outcomes stays."""

        def later(landmarks: tuple[Landmark, ...]) -> tuple[Landmark, ...]:
            return tuple(
                each
                if each.counted is Counted.OUTCOMES
                else each._replace(delay=each.delay + ticks)
                for each in landmarks
            )

        causes, not_before, not_after = map(later, (self.causes, self.not_before, self.not_after))
        return LookRule(causes, self.waits_for_all, not_before, not_after)


# Gives the tick at which a landmark's count is reached, and that at which this is known; or NEVER.
# The ticks may be arrays, with an entry for each trial.
Reached = Callable[[Landmark], tuple[Any, Any]]


def comes_at(landmark: Landmark, reached: Reached) -> Any:
    """The tick of a landmark, with its delay; NEVER if it is not reached."""
    counted, known = (0, 0) if landmark.counted is Counted.NOTHING else reached(landmark)
    return np.minimum(np.maximum(counted + landmark.delay, known), NEVER)


def falls_due(rule: LookRule, reached: Reached) -> Any:
    """The tick at which the look falls due; NEVER if it does not. `not_after` has the last word."""
    causes, earliest, latest = (
        [comes_at(each, reached) for each in landmarks]
        for landmarks in (rule.causes, rule.not_before, rule.not_after)
    )
    caused = reduce(np.maximum if rule.waits_for_all else np.minimum, causes)
    return reduce(np.minimum, latest, reduce(np.maximum, earliest, caused))
