"""The one screen that answers an operations lead: dates, deadlines, countries and what-ifs."""

from collections.abc import Iterator

from trialconduct.report.delays import delay_grids
from trialconduct.report.findings import centre_of, chances
from trialconduct.report.grid import Grid, grid_lines
from trialconduct.report.milestones import milestone_findings, milestone_grid, place_grids
from trialconduct.report.summary import heading_lines, measure_lines, notes_of
from trialconduct.report.text import noted, paragraph, plural
from trialconduct.report.words import variant_name
from trialconduct.study.milestones import calendars
from trialconduct.study.results import Study


def results_text(study: Study, all_measures: bool = False) -> str:
    """What `run` prints. A scenario about operations gets its measures only if `all_measures`."""
    centre = centre_of(study)
    if centre.plan.is_about_operations:
        scenario = study.scenario
        about = f"{plural(scenario.replicates, 'simulated trial')}, seed {scenario.seed}"
        about += f", with {variant_name(centre)}." if centre.choices else "."
        answer = " ".join([*operations_findings(study), *chances(study, centre)])
        lines = [*paragraph(scenario.name), *paragraph(about), "", *paragraph(answer)]
        lines += [line for grid in operations_grids(study) for line in grid_lines(grid)]
        if all_measures:
            lines += ["", *heading_lines(study), *measure_lines(study)]
        elif not centre.plan.is_enrollment_alone:
            lines += ["", "For error rates, estimates and every other measure, add --all-measures."]
    else:
        lines = [*heading_lines(study), *measure_lines(study)]
        lines += [line for grid in operations_grids(study) for line in grid_lines(grid)]
    return "\n".join(lines + noted(notes_of(study)))


def operations_findings(study: Study) -> list[str]:
    """The sentences that lead the results of a scenario about operations; none for any other."""
    centre = centre_of(study)
    if not centre.plan.is_about_operations:
        return []
    return list(milestone_findings(calendars(study, centre)))


def operations_grids(study: Study) -> Iterator[Grid]:
    """The tables of milestones, countries and what-ifs, where dates or money are at stake."""
    centre = centre_of(study)
    own = calendars(study, centre)
    if centre.plan.is_about_operations or own[0].to_end:
        yield milestone_grid(own)
        yield from place_grids(own[0])
        yield from delay_grids(study, centre)
