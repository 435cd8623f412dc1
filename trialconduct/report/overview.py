"""A run's findings and tables, which take no drawing."""

import math
from collections.abc import Iterator
from typing import Any

from trialconduct.report.contrasts import changes
from trialconduct.report.findings import centre_of, findings
from trialconduct.report.hypotheses import hypothesis_grids
from trialconduct.report.operations import operations_findings, operations_grids
from trialconduct.report.subgroups import subgroup_grids
from trialconduct.report.summary import about, measure_groups, notes_of, outcome_cells
from trialconduct.report.words import capital, choice_name, setting_name, spaced, variant_name
from trialconduct.study.results import Study

_COLUMNS, _MOST_TABLES = 6, 20


def overview(study: Study) -> dict[str, Any]:
    """What the templates need to show a run's findings, notes and tables, by name."""
    centre = centre_of(study)
    return {
        "name": study.scenario.name,
        "about": about(study),
        "centre": variant_name(centre),
        "findings": [*operations_findings(study), *findings(study, centre)],
        "grids": list(operations_grids(study)),
        "hypotheses": list(hypothesis_grids(study, centre)),
        "subgroups": list(subgroup_grids(study, centre)),
        "changes": list(changes(study)),
        "notes": notes_of(study),
        "tables": list(_tables(study)),
        "rows_left_out": max(len(study.rows) - _COLUMNS * _MOST_TABLES, 0),
    }


def _tables(study: Study) -> Iterator[tuple[Any, Any]]:
    rows = study.rows[: _COLUMNS * _MOST_TABLES]
    keys = [*study.scenario.usual.choices, "arm"]
    # As few tables as will do, of about equal width.
    tables = math.ceil(len(rows) / _COLUMNS)
    size = math.ceil(len(rows) / tables)
    for first in range(0, len(rows), size):
        some = rows[first : first + size]
        heading = [
            (capital(setting_name(key)), [choice_name(row[key]) for row in some]) for key in keys
        ]
        if study.scenario.names_outcomes:
            heading.append(("Outcome", list(map(spaced, outcome_cells(study, some)))))
        yield heading, dict(measure_groups(some))
