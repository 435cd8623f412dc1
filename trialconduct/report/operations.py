"""The findings and tables for an operations lead: dates, deadlines, countries and what-ifs."""

from collections.abc import Iterator

from trialconduct.report.delays import delay_grids
from trialconduct.report.findings import centre_of
from trialconduct.report.grid import Grid
from trialconduct.report.milestones import milestone_findings, milestone_grid, place_grids
from trialconduct.study.milestones import calendars
from trialconduct.study.results import Study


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
