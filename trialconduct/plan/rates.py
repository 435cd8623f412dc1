"""A site's rate on each day: what the calendar does to it, and what its own age does."""

import datetime
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from trialconduct import limits
from trialconduct.stats.arrays import Floats, Ints
from trialconduct.stats.intensity import JUST_UNDER, Intensity, SteppedIntensity

Holds = tuple[tuple[float, float], ...]
"""The days on which each hold starts and ends, in order and not overlapping."""
Steps = tuple[tuple[float, float], ...]
"""(day, rate) for each change of rate."""
# Dividing by this in place of 0 puts an arrival beyond any calendar.
NEARLY_NOTHING = 1e-100


class Seasons(NamedTuple):
    """What the rate is multiplied by in each month of the year, from January."""

    start: datetime.date
    factors: tuple[float, ...]

    def steps(self) -> tuple[Floats, Floats]:
        """The day on which each month of the whole calendar begins, and its factor."""
        months = np.datetime64(self.start, "M") + np.arange(12 * limits.YEARS + 2)
        days = (months.astype("datetime64[D]") - np.datetime64(self.start)).astype(float)
        return np.maximum(days, 0), np.array(self.factors)[months.astype(int) % 12]


@lru_cache(maxsize=64)
def calendar_rate(steps: Steps, seasons: Seasons | None, holds: Holds) -> SteppedIntensity:
    """The rate of a site that is at full speed throughout: steps x seasons, and 0 in a hold."""
    changes, step_rates = np.array([(0.0, 0.0), *steps]).T
    edges = np.array([0.0, *np.ravel(holds)])
    factors = [(changes, step_rates), (edges, (np.arange(len(edges)) + 1.0) % 2)]
    if seasons:
        factors.append(seasons.steps())
    starts = np.unique(np.concatenate([days for days, _ in factors]))
    rates = np.prod(
        [values[np.searchsorted(days, starts, "right") - 1] for days, values in factors], axis=0
    )
    is_a_change = np.append(True, rates[1:] != rates[:-1])
    return SteppedIntensity(starts[is_a_change], rates[is_a_change])


class Ageing(NamedTuple):
    """A site climbs evenly to full speed, then fades evenly to a share of it, which it keeps."""

    ramp_up: float = 0.0
    fades_over: float = 0.0
    fades_to: float = 1.0

    @property
    def settles_after(self) -> float:
        """The days from its opening until its age makes no more difference."""
        return self.ramp_up + self.fades_over


class SiteRate:
    """The calendar's rate, for sites that age so. Each opening day makes a row."""

    def __init__(self, calendar: SteppedIntensity, opens: Floats, ageing: Ageing) -> None:
        self._calendar, self._ageing = calendar, ageing
        self._settles = opens + ageing.settles_after
        self._missed = calendar.expected_by(self._settles)
        self._while_young = self._young(opens[:, None]) if ageing.settles_after else None

    def reaching(self, expected: Floats, rows: Ints) -> Floats:
        """The first day by which each number is expected, in its own row; infinite if never.

        `rows` is broadcast to the shape of `expected`.
        """
        if self._while_young is None:
            return self._once_settled(expected, rows)
        while_young = self._while_young.before_last_piece[rows]
        days = self._once_settled(np.maximum(expected - while_young, 0), rows)
        soon = np.nonzero(expected * JUST_UNDER <= while_young)
        if len(soon[0]):
            own_rows = np.broadcast_to(rows, expected.shape)[soon]
            young = self._while_young.reaching(expected[soon], own_rows)
            days[soon] = np.where(young < np.inf, young, days[soon])
        return days

    def expected_by(self, day: float) -> Floats:
        """The arrivals that are expected by a day after which the calendar's rate is 0."""
        later = np.maximum(self._calendar.expected_by(np.array(day)) - self._missed, 0)
        young = self._while_young.before_last_piece if self._while_young else 0
        return young + later * self._ageing.fades_to

    def _once_settled(self, expected: Floats, rows: Ints) -> Floats:
        at_full_speed = expected / max(self._ageing.fades_to, NEARLY_NOTHING)
        days = self._calendar.reaching(self._missed[rows] + at_full_speed)
        return np.maximum(days, self._settles[rows])

    def _young(self, opens: Floats) -> Intensity:
        """The rate until the site has settled, and 0 from then on."""
        ramp_up, fades_over, fades_to = self._ageing
        peak, settles = opens + ramp_up, self._settles[:, None]
        changes = self._calendar.changes_between(opens, settles)
        starts = np.sort(np.concatenate([opens, peak, changes, settles], axis=1))
        climb = 1 / ramp_up if ramp_up else 0.0
        fall = (fades_to - 1) / fades_over if fades_over else 0.0
        speed = np.where(starts < peak, climb * (starts - opens), 1 + fall * (starts - peak))
        full = self._calendar.rate_on(starts) * (starts < settles)
        return Intensity(starts, full * speed, full * np.where(starts < peak, climb, fall))
