"""What one what-if choice does to a trial's dates and cost, replicate by replicate."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from trialconduct.measures.milestones import milestones_of
from trialconduct.plan.plan import Plan
from trialconduct.scenario.load import Variant
from trialconduct.stats.arrays import Flags, Floats
from trialconduct.study.milestones import Calendar, calendars
from trialconduct.study.results import Study
from trialconduct.study.summary import mean_and_mcse

Difference = tuple[float | None, float | None]
"""A mean difference and its Monte Carlo error; None where it does not apply."""


class Shift(NamedTuple):
    """Our trials against theirs, which meet the same patients."""

    ours: Calendar
    theirs: Calendar
    among: Flags | None = None
    """The replicates that count, if not all do."""

    def days_later(self, milestone: str) -> Difference:
        """On the calendar, among the trials in which both get to it, if most do."""
        ours, theirs = self.ours.variant.plan, self.theirs.variant.plan
        if not all(milestone in milestones_of(plan) for plan in (ours, theirs)):
            return None, None
        days = self.ours.days(milestone) + starts_later(ours, theirs)
        return self._between(days, self.theirs.days(milestone))

    def more(self, measure: str) -> Difference:
        """Of any other measure."""
        return self._between(self.ours.measured(measure), self.theirs.measured(measure))

    def where_rescued(self) -> "Shift | None":
        """Only the trials in which our rescue sites open, if they have none and not all do."""
        rescued = self.ours.measured("rescued") == 1
        is_the_difference = not self.theirs.variant.plan.network.rescue_sites
        return (
            self._replace(among=rescued) if is_the_difference and 0 < rescued.mean() < 1 else None
        )

    def _between(self, ours: Floats, theirs: Floats) -> Difference:
        counts = np.isfinite(ours) & np.isfinite(theirs)
        asked = np.ones(len(counts), bool) if self.among is None else self.among
        counts &= asked
        if 2 * counts.sum() < asked.sum():  # the few that count would speak for no typical trial
            return None, None
        return mean_and_mcse(ours[counts] - theirs[counts])


def shifts(study: Study, ours: Variant, theirs: Variant) -> Iterator[Shift]:
    """With no early stops, if either variant can have them; and then as the trials were run."""
    mine, other = calendars(study, ours), calendars(study, theirs)
    # A trial with no monitor runs to its end as it is.
    have_ends = all(own[0].to_end or not own[0].variant.plan.all_monitors for own in (mine, other))
    if have_ends and (mine[0].to_end or other[0].to_end):
        yield Shift(mine[0], other[0])
    yield Shift(mine[-1], other[-1])


def starts_later(ours: Plan, theirs: Plan) -> int:
    """By how many days our day 0 comes after theirs."""
    return (ours.start - theirs.start).days if ours.start and theirs.start else 0
