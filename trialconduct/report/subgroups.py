"""Results by subgroup: a run's table, and one trial's sentences."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from trialconduct.measures.breakdown import OF_A_SUBGROUP, name_in
from trialconduct.measures.definition import Measure
from trialconduct.plan.plan import Plan
from trialconduct.report.grid import Grid
from trialconduct.report.summary import measure_cells
from trialconduct.report.words import spaced, variant_name
from trialconduct.scenario.load import Variant
from trialconduct.study.hypotheses import tested_outcomes
from trialconduct.study.results import Study
from trialconduct.study.summary import SummaryRow

_LEGEND = (
    "Each subgroup is analyzed alone at the final analysis, and tested at the full level, with no "
    "allowance for other subgroups or for interim looks."
)


def subgroup_grids(study: Study, variant: Variant) -> Iterator[Grid]:
    """For each outcome tested, a table with a line for each arm and subgroup, if it has any."""
    for outcome in tested_outcomes(variant.plan):
        title = f"Subgroup, on {spaced(outcome)}" if variant.plan.others else "Subgroup"
        yield from _grids(title, variant.by_outcome[outcome], study.rows_on(variant, outcome))


def _grids(title: str, variant: Variant, rows: list[SummaryRow]) -> Iterator[Grid]:
    subgroups = variant.plan.subgroups
    # A subgroup's measures, under plain names, so that a column is rounded alike.
    lines = [
        {
            part + ending: row.get(name_in(subgroup, part) + ending)
            for part in OF_A_SUBGROUP
            for ending in ("", "_mcse")
        }
        for row in rows
        for subgroup in subgroups
    ]
    if not any(line["patients"] for line in lines):
        return
    measures = [Measure(part, *described, "") for part, described in OF_A_SUBGROUP.items()]
    if not any(line["inestimable"] for line in lines):
        measures.pop()
    labels = [
        spaced(f"{row['arm']}: " * (len(rows) > 1) + subgroup.label)
        for row in rows
        for subgroup in subgroups
    ]
    cells = zip(*(measure_cells(measure, lines) for measure in measures), strict=True)
    headings = [measure.label for measure in measures]
    if variant.plan.design.outcome == "survival":
        headings[1] = "Events"
    legend = f"With {variant_name(variant)}. {_LEGEND}" if variant.choices else _LEGEND
    yield Grid(title, headings, list(zip(labels, cells, strict=True)), legend)


def subgroups_in_one_trial(plan: Plan, result: Mapping[Any, Any]) -> Iterator[str]:
    """A sentence on each subgroup's final analysis, from one arm's row of measures."""
    for subgroup in plan.subgroups:
        estimate, rejects = (result[name_in(subgroup, part)] for part in ("estimate", "reject"))
        found = "no finite estimate" if math.isnan(estimate) else f"an estimate of {estimate:.3g}"
        verdict = "rejects" if rejects else "does not reject"
        yield f"The subgroup {spaced(subgroup.label)} has {found}, and {verdict} the null."
