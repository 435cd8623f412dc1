"""When a run's trials reach their milestones, and how each what-if moves that."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import starmap
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from trialconduct.core.dates import date_of
from trialconduct.measures.catalog import TO_END
from trialconduct.measures.milestones import MILESTONES, day_reached, measure_of, milestones_of
from trialconduct.plan.plan import Plan
from trialconduct.scenario.load import Variant
from trialconduct.stats.arrays import Flags, Floats
from trialconduct.study.frames import choice_columns
from trialconduct.study.hypotheses import is_of_the_trial, outcome_with, place_of, tested_outcomes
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
    outcome: str = ""
    """Among several outcomes, the one whose look or event target it is."""


class Calendar:
    """One variant's trials, either as they were run or, `to_end`, with no early stop."""

    def __init__(self, study: Study, variant: Variant, to_end: bool) -> None:
        self.variant, self.to_end = variant, to_end
        self._count = study.scenario.replicates
        self._column = study.store.columns(variant.number, self._count)
        self._arm = study.main_arm(variant)
        self.arm = variant.plan.design.arms[self._arm] if len(variant.plan.arms) > 1 else None
        """In a trial of several experimental arms, the one whose looks and stops these are."""

    def measured(self, name: str, outcome: str = "") -> Floats:
        """A measure by replicate, with NaN where it does not apply.

        With no `outcome`, it is of the one that has such a milestone, or else of the first tested.
        """
        plan, values = self.variant.plan, self._column(TO_END + name if self.to_end else name)
        if not len(values):
            return np.full(self._count, np.nan)
        outcome = outcome or outcome_with(plan, name) or tested_outcomes(plan)[0]
        return values[:, place_of(plan, self._arm, outcome)]

    def stopped_early(self) -> Flags:
        """By replicate, whether a monitor of any outcome stopped the arm early."""
        stops = [self.measured("stopped_early", each) == 1 for each in self.variant.by_outcome]
        stopped: Flags = np.logical_or.reduce(stops)
        return stopped

    def days(self, milestone: str, outcome: str = "") -> Floats:
        """By replicate: infinite if enrollment fell short of it, and NaN if it had no place."""
        outcome = outcome or outcome_with(self.variant.plan, measure_of(milestone)) or ""
        days: Floats = day_reached(milestone, partial(self.measured, outcome=outcome))
        return days

    def arm_of(self, milestone: str) -> str | None:
        """The arm that a milestone belongs to; None if it is the whole trial's."""
        return None if is_of_the_trial(measure_of(milestone)) else self.arm

    def timing(self, milestone: str, outcome: str = "") -> Timing | None:
        """Among the trials that do not end before it. None if all do."""
        days = self.days(milestone, outcome)
        found = percentiles(days)
        if not (np.isfinite(days).any() or (found and milestone in MILESTONES)):
            return None
        known = np.sort(days[~np.isnan(days)])
        # The order statistics that lie one standard error from the middle.
        middle, reach = (len(known) - 1) / 2, math.sqrt(len(known)) / 2
        low, high = known.take([round(middle - reach), round(middle + reach)], mode="clip").tolist()
        error = (high - low) / 2 if high < math.inf else math.nan
        early, median, late = found
        reached = float(np.isfinite(days).mean())
        return Timing(milestone, reached, early, median, late, error, outcome)

    def timings(self) -> list[Timing]:
        """Of every milestone that some trial gets to, in the order of their medians."""
        found = filter(None, starmap(self.timing, _milestones(self.variant.plan)))
        return sorted(found, key=lambda each: each.median)


def _milestones(plan: Plan) -> list[tuple[str, str]]:
    """The trial's milestones and, by the outcome's name if there are several, each outcome's."""
    named = (
        (milestone, "" if is_of_the_trial(measure_of(milestone)) else each.design.outcome_name)
        for each in plan.outcomes
        for milestone in milestones_of(each)
    )
    return list(dict.fromkeys(named))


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
        for milestone, reached, *days, error, outcome in calendar.timings():
            row = keys | {"milestone": milestone, "reached": reached}
            row |= {"arm": calendar.arm_of(milestone)} if calendar.arm else {}
            row |= {"outcome": outcome or None} if study.scenario.names_outcomes else {}
            finite = {p: day for p, day in zip(PERCENTILES, days, strict=True) if day < math.inf}
            if start:
                dates = {p: date_of(start, day).isoformat() for p, day in finite.items()}
                row |= {f"date_p{p}": dates.get(p) for p in PERCENTILES}
            row |= {f"day_p{p}": finite.get(p, math.nan) for p in PERCENTILES}
            rows.append(row | {"day_p50_mcse": error})
    return pd.DataFrame(rows)
