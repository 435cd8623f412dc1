"""What `run` prints: the findings first, then one table, on one screen."""

from collections.abc import Sequence

from trialconduct.report.adaptation import adaptation_findings
from trialconduct.report.contrasts import changes
from trialconduct.report.delays import delay_grids
from trialconduct.report.findings import centre_of, chances, findings
from trialconduct.report.glance import chosen_grid, glance_grids
from trialconduct.report.grid import Grid, grid_lines
from trialconduct.report.hypotheses import hypothesis_grids
from trialconduct.report.milestones import country_findings, milestone_grid
from trialconduct.report.operations import operations_findings, operations_grids
from trialconduct.report.subgroups import subgroup_grids
from trialconduct.report.summary import about, measure_lines, notes_of
from trialconduct.report.text import noted, paragraph, plural
from trialconduct.report.words import variant_name
from trialconduct.study.hypotheses import has_family
from trialconduct.study.milestones import calendars
from trialconduct.study.results import Study

SCREEN = 45
"""The lines that the short answer aims to fit. Findings and notes are never cut to fit."""


def short_text(study: Study) -> str:
    """The findings and the main table, with as many of the what-ifs as fit on the screen."""
    centre = centre_of(study)
    closing = ["", "For every measure, add --full.", *noted(notes_of(study))]
    if centre.plan.is_about_operations:
        own = calendars(study, centre)
        opening = _opening(study, *country_findings(own[0]))
        tables = _lines_of(milestone_grid(own), *delay_grids(study, centre)) + _subgroups(study)
        # The findings have each hypothesis's chance, so their table can go if there is no room.
        hypotheses = _lines_of(*hypothesis_grids(study, centre))
        tables += hypotheses if len(opening + tables + hypotheses + closing) <= SCREEN else []
        lines = opening + _what_ifs(study) + tables + closing
        # Its tables have every what-if, so the sentences can go if there is no room for them.
        return "\n".join(lines if len(lines) <= SCREEN else opening + tables + closing)
    opening, table = _opening(study), _lines_of(*glance_grids(study))
    # A family's hypotheses have a table of their own, which leaves the subgroups less room.
    if has_family(centre.plan):
        table += _subgroups(study, SCREEN - len(opening + table + closing + _what_ifs(study, 0)))
    else:
        table += _subgroups(study)
    room = SCREEN - len(opening) - len(table) - len(closing)
    return "\n".join(opening + _what_ifs(study, room) + table + closing)


def full_text(study: Study) -> str:
    """The findings, every what-if, and every table and measure that applies."""
    grids = *hypothesis_grids(study, centre_of(study)), *operations_grids(study)
    lines = _opening(study) + _what_ifs(study) + _lines_of(*grids)
    lines += ["", *paragraph(about(study)), *measure_lines(study)]
    return "\n".join(lines + noted(notes_of(study)))


def chosen_text(study: Study, measures: Sequence[str]) -> str:
    """One table of these measures alone, and the notes."""
    lines = paragraph(study.scenario.name) + _lines_of(chosen_grid(study.rows, measures))
    return "\n".join(lines + noted(notes_of(study)))


def _opening(study: Study, *further: str) -> list[str]:
    scenario, centre = study.scenario, centre_of(study)
    run = f"{plural(scenario.replicates, 'simulated trial')}, seed {scenario.seed}"
    run += f", with {variant_name(centre)}." if centre.choices else "."
    if centre.plan.is_about_operations:
        answer = [*operations_findings(study), *chances(study, centre)]
        answer += adaptation_findings(study, centre)
    else:
        answer = list(findings(study, centre))
    said = " ".join([*answer, *further])
    return [*paragraph(scenario.name), *paragraph(run), "", *paragraph(said)]


def _what_ifs(study: Study, room: int | None = None) -> list[str]:
    """What each other choice changes, in whole sentences that take at most `room` lines."""
    sentences = [paragraph(sentence, "- ") for sentence in changes(study)]
    if not sentences:
        return []
    heading = ["", "WHAT IF? ONE CHANGE AT A TIME, ON THE SAME PATIENTS"]
    lines = heading + [line for sentence in sentences for line in sentence]
    while room is not None and len(lines) > room and len(sentences) > 1:
        sentences.pop()
        lines = heading + [line for sentence in sentences for line in sentence]
        lines.append("- There are more: add --full.")
    return lines


def _subgroups(study: Study, room: int = SCREEN // 2) -> list[str]:
    """The table of subgroups or, if it would fill the screen, where to find them."""
    lines = _lines_of(*subgroup_grids(study, centre_of(study)))
    return lines if len(lines) <= max(room, 0) else ["", "For each subgroup's results, add --full."]


def _lines_of(*grids: Grid) -> list[str]:
    return [line for grid in grids for line in grid_lines(grid)]
