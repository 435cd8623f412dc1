"""Operating characteristics: means over replicates, each with its Monte Carlo error."""

import datetime
import math
import re
from collections.abc import Callable, Sequence
from itertools import zip_longest
from typing import TYPE_CHECKING, Any

import numpy as np

from trialconduct.core.dates import date_of
from trialconduct.measures.catalog import (
    MEASURES,
    TO_END,
    date_name,
    is_an_effect,
    is_of_one_site,
    measure_named,
)
from trialconduct.measures.milestones import day_reached, milestone_of
from trialconduct.scenario.load import Scenario
from trialconduct.stats.arrays import Floats

if TYPE_CHECKING:  # `check` describes with this file, and has no use for the store's libraries
    from trialconduct.study.store import Store

PERCENTILES = (10, 50, 90)
CLEAR_MARGIN = 2
"""How many Monte Carlo standard errors make a difference clear."""
_OF_A_LOOK = r"(look|meeting)_\d+_day$"
SummaryRow = dict[str, Any]


def summarize(scenario: Scenario, store: "Store") -> list[SummaryRow]:
    """A row for each variant, outcome and experimental arm. What does not apply is None."""
    extras = [name for name in store.extras() if not is_of_one_site(name)]
    has_dates, rows = any(variant.plan.start for variant in scenario.variants), []
    for variant in scenario.variants:
        column = store.columns(variant.number, scenario.replicates)
        of_variant: list[SummaryRow] = [
            {
                "variant": variant.number,
                **variant.choices,
                **names,
                "replicates": scenario.replicates,
            }
            for names in (row_name(scenario, *row) for row in variant.plan.rows)
        ]
        for name in [*MEASURES, *extras]:
            if name in variant.choices:  # a what-if key keeps its column
                continue
            values = measured(column, name)
            known = measure_named(name)
            for arm, (row, of_arm) in enumerate(zip(of_variant, values.T, strict=True)):
                is_ratio = variant.plan.of_row(arm).design.is_ratio and is_an_effect(name)
                average = _geometric_mean if is_ratio else mean_and_mcse
                row[name], row[f"{name}_mcse"] = average(of_arm)
                if name == "bias" or (known and known.spread):
                    row |= _named(
                        "error" if name == "bias" else name,
                        percentiles(of_arm[np.isfinite(of_arm)]),
                    )
                if has_dates and known and known.kind == "days":
                    row |= _named(
                        date_name(name), _dates(days_of(name, column, arm), variant.plan.start)
                    )
        rows += of_variant
    return _without_looks_never_held(rows)


def row_name(scenario: Scenario, arm: str, outcome: str) -> dict[str, str]:
    """The columns that name a row: `arm`, and `outcome` if the scenario has `outcomes`."""
    return {"arm": arm, "outcome": outcome} if scenario.names_outcomes else {"arm": arm}


def measured(column: Callable[[str], Floats], name: str) -> Floats:
    """What a measure of the summary is the mean of, by replicate and arm."""
    values = column("error" if name in ("bias", "mse") else name)
    return values**2 if name == "mse" else values


def _without_looks_never_held(rows: list[SummaryRow]) -> list[SummaryRow]:
    """Recurring looks have measures up to a limit, and most trials end well before it."""
    looks = [name.removesuffix("day") for name in rows[0] if re.search(_OF_A_LOOK, name)]
    unheld = tuple(look for look in looks if all(row[f"{look}day"] is None for row in rows))
    return [
        {name: value for name, value in row.items() if not name.startswith(unheld)} for row in rows
    ]


def mean_and_mcse(values: Floats) -> tuple[float | None, float | None]:
    """The mean of the finite values, and its Monte Carlo standard error.

    The mean is None if there are no such values, and the error if there are fewer than two.
    """
    is_known = np.isfinite(values)
    known = values if is_known.all() else values[is_known]
    if len(known) < 2:
        return (float(known[0]) if len(known) else None), None
    if known.min() == known.max():  # summing would blur a constant by rounding
        return float(known[0]), 0.0
    return float(known.mean()), float(known.std(ddof=1)) / math.sqrt(len(known))


def _geometric_mean(ratios: Floats) -> tuple[float | None, float | None]:
    logged, mcse = mean_and_mcse(np.log(ratios))
    if logged is None:
        return None, None
    mean = float(f"{math.exp(logged):.15g}")  # so that 0.7 comes back from its logarithm as 0.7
    return mean, None if mcse is None else mean * mcse


def percentiles(values: Floats, percents: Sequence[int] = PERCENTILES) -> list[float]:
    """These percentiles of the values that are not NaN, each one of those; none if all are."""
    known = values[~np.isnan(values)]
    if not len(known):
        return []
    places = [-(-percent * len(known) // 100) - 1 for percent in percents]
    found: list[float] = np.sort(known)[places].tolist()
    return found


def days_of(name: str, column: Callable[[str], Floats], place: int) -> Floats:
    """A measure in days, for the arm at this place. A milestone never reached is infinite."""
    days, basis = column(name)[:, place], TO_END if name.startswith(TO_END) else ""
    if not (len(days) and (milestone := milestone_of(name.removeprefix(basis)))):
        return days

    def of_the_trial(measure: str) -> Floats | float:
        return values[:, place] if len(values := column(basis + measure)) else math.nan

    reached: Floats = day_reached(milestone, of_the_trial)
    return reached


def _dates(days: Floats, start: datetime.date | None) -> list[str | None]:
    if start is None:
        return []
    return [
        date_of(start, day).isoformat() if day < math.inf else None for day in percentiles(days)
    ]


def _named(name: str, found: Sequence[object]) -> SummaryRow:
    return {f"{name}_p{p}": value for p, value in zip_longest(PERCENTILES, found)}


def is_a_date(column: str) -> bool:
    """Whether this column of the summary holds dates, as text such as 2027-03-01."""
    return re.search(r"_date_p\d\d$", column) is not None
