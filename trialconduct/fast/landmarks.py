"""When a block's trials reach the landmarks that look rules go by, if no monitor stops them."""

from functools import partial

import numpy as np

from trialconduct.core.units import NEVER, Ticks
from trialconduct.fast.arrays import last_of, taken
from trialconduct.fast.paths import ComparisonPaths
from trialconduct.plan.ending import PlannedEnd
from trialconduct.plan.look_rules import Counted, Landmark, comes_at, falls_due
from trialconduct.plan.schedule import Milestone


def date_of(look: Milestone, paths: ComparisonPaths) -> int | Ticks:
    """A look's tick: by trial, if a rule sets it. Like all else, it holds up to the horizon."""
    return falls_due(look.rule, partial(_reached, paths)) if look.rule else look.tick


def target_reached(end: PlannedEnd, paths: ComparisonPaths) -> int | Ticks:
    """When the count that a ruled final look waits for is reached; NEVER if there is none."""
    target = end.look.rule and end.look.rule.target
    return comes_at(target, partial(_reached, paths)) if target else NEVER


def _reached(paths: ComparisonPaths, landmark: Landmark) -> tuple[Ticks, Ticks]:
    course = paths.course
    if landmark.counted is Counted.EVERYONE:
        return last_of(course.randomized), course.closes
    ticks = course.randomized if landmark.counted is Counted.PATIENTS else course.reported
    places, width = np.array([landmark.number - 1]), ticks.shape[1]
    if landmark.subgroup:
        counts = taken(landmark.subgroup.admit_each(paths.baselines), course.observed)
        places = (counts.cumsum(axis=1, dtype=np.int32) < landmark.number).sum(axis=1)
    found = np.where(
        places < width, taken(ticks, np.minimum(places, width - 1)[:, None])[:, 0], NEVER
    )
    return found, found
