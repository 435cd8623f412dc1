"""When a run's trials reach their milestones, and how each what-if moves that."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from trialconduct.core.dates import date_of
from trialconduct.measures.catalog import TO_END
from trialconduct.measures.milestones import MILESTONES, day_reached, milestones_of
from trialconduct.scenario.load import Variant
from trialconduct.stats.arrays import Floats
from trialconduct.study.frames import choice_columns
from trialconduct.study.results import Study
from trialconduct.study.summary import PERCENTILES, percentiles


class Timing(NamedTuple):
    """When one milestone comes. A percentile is infinite if enrollment falls short so often."""

    milestone: str
    reached: float
    """The share of trials that get to it."""
    early: float
    median: float
    late: float
    median_mcse: float


class Calendar:
    """One variant's trials, either as they were run or, `to_end`, with no early stop."""

    def __init__(self, study: Study, variant: Variant, to_end: bool) -> None:
        self.variant, self.to_end = variant, to_end
        self._count = study.scenario.replicates
        self._column = study.store.columns(variant.number, self._count)
        self._arm = study.main_arm(variant) - 1
        self.arm = variant.plan.design.arms[self._arm + 1] if len(variant.plan.arms) > 1 else None
        """In a trial of several experimental arms, the one whose looks and stops these are."""

    def measured(self, name: str) -> Floats:
        """A measure by replicate, with NaN where it does not apply."""
        values = self._column(TO_END + name if self.to_end else name)
        return values[:, self._arm] if len(values) else np.full(self._count, np.nan)

    def days(self, milestone: str) -> Floats:
        """By replicate: infinite if enrollment fell short of it, and NaN if it had no place."""
        days: Floats = day_reached(milestone, self.measured)
        return days

    def arm_of(self, milestone: str) -> str | None:
        """The arm that a milestone belongs to; None if it is the whole trial's."""
        return self.arm if milestone == "event_target" or milestone not in MILESTONES else None

    def timing(self, milestone: str) -> Timing | None:
        """Among the trials that do not end before it. None if all do."""
        days = self.days(milestone)
        found = percentiles(days)
        if not (np.isfinite(days).any() or (found and milestone in MILESTONES)):
            return None
        known = np.sort(days[~np.isnan(days)])
        # The order statistics that lie one standard error from the middle.
        middle, reach = (len(known) - 1) / 2, math.sqrt(len(known)) / 2
        low, high = known.take([round(middle - reach), round(middle + reach)], mode="clip").tolist()
        error = (high - low) / 2 if high < math.inf else math.nan
        early, median, late = found
        return Timing(milestone, float(np.isfinite(days).mean()), early, median, late, error)

    def timings(self) -> list[Timing]:
        """Of every milestone that some trial gets to, in the order of their medians."""
        found = filter(None, map(self.timing, milestones_of(self.variant.plan)))
        return sorted(found, key=lambda each: each.median)


def calendars(study: Study, variant: Variant) -> list[Calendar]:
    """The variant's trials run to their end, if they were also played so; then as they were run."""
    unstopped = Calendar(study, variant, to_end=True)
    was_played = not np.isnan(unstopped.measured("randomized_total")).all()
    return [unstopped] * was_played + [Calendar(study, variant, to_end=False)]


def keyed_rows(study: Study) -> Iterator[tuple[dict[str, Any], Calendar]]:
    """Every variant's calendars, each with the columns that name it in a table."""
    labels = choice_columns(study.scenario.variants)
    for variant in study.scenario.variants:
        choices = {key: of_key[variant.number - 1] for key, of_key in labels.items()}
        for calendar in calendars(study, variant):
            basis = "to_end" if calendar.to_end else "as_run"
            yield {"variant": variant.number, **choices, "basis": basis}, calendar


def milestone_table(study: Study) -> pd.DataFrame:
    """A row for each variant, basis and milestone. A percentile that is never reached is empty."""
    rows = []
    for keys, calendar in keyed_rows(study):
        start = calendar.variant.plan.start
        for milestone, reached, *days, error in calendar.timings():
            row = keys | {"milestone": milestone, "reached": reached}
            row |= {"arm": calendar.arm_of(milestone)} if calendar.arm else {}
            finite = {p: day for p, day in zip(PERCENTILES, days, strict=True) if day < math.inf}
            if start:
                dates = {p: date_of(start, day).isoformat() for p, day in finite.items()}
                row |= {f"date_p{p}": dates.get(p) for p in PERCENTILES}
            row |= {f"day_p{p}": finite.get(p, math.nan) for p in PERCENTILES}
            rows.append(row | {"day_p50_mcse": error})
    return pd.DataFrame(rows)
