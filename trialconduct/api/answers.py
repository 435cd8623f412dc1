"""What the functions behind the commands return."""

from collections.abc import Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from trialconduct.api.page_file import PageFile
from trialconduct.core.errors import InputError, Problem
from trialconduct.report.calibration import calibration_json, calibration_text, try_record
from trialconduct.report.charts.request import check_measured, checked_request, read_requests
from trialconduct.report.findings import centre_of
from trialconduct.report.follow_up import (
    follow_up_json,
    follow_up_text,
    model_record,
    plot_follow_up,
)
from trialconduct.report.html import framed, render
from trialconduct.report.overview import overview
from trialconduct.report.replay import replay_html
from trialconduct.report.saved_tables import saved_tables_text
from trialconduct.report.story import story_text
from trialconduct.report.summary import notes_of
from trialconduct.report.terminal import chosen_text, full_text, short_text
from trialconduct.study.calibration import Calibrated
from trialconduct.study.follow_up import Judged
from trialconduct.study.job_size import sized_for
from trialconduct.study.layout import FORMAT, MILESTONES, SITES
from trialconduct.study.milestones import milestone_table
from trialconduct.study.results import Study
from trialconduct.study.saved_tables import SavedTables
from trialconduct.study.sites import site_table
from trialconduct.study.tidy import tidy_table
from trialconduct.study.trace import Replay

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from trialconduct.report.page import Page

Location = str | PathLike[str]


def measure_names(show: Sequence[str]) -> list[str]:
    """The names in a list of them, or in a text with commas between."""
    names = show.split(",") if isinstance(show, str) else show
    return [name.strip() for name in names if name.strip()]


class Results:
    """What `run` returns. Printing it gives the terminal summary."""

    def __init__(self, study: Study | SavedTables) -> None:
        self._study = study

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each what-if variant, outcome and experimental arm."""
        return self._study.summary

    @property
    def table(self) -> pd.DataFrame:
        """The summary in long form: a row for each variant, outcome, arm and measure."""
        return tidy_table(self._study.rows)

    @property
    def replicates(self) -> pd.DataFrame:
        """A row for each variant, replicate, outcome and experimental arm, read on first use."""
        return self._study.replicates

    @property
    def comparisons(self) -> pd.DataFrame:
        """Each variant's measures less those of the variant it is held `against`, paired."""
        return self._study.comparisons

    @property
    def milestones(self) -> pd.DataFrame:
        """A row for each variant and milestone, `as_run` and, if a monitor may stop, `to_end`."""
        if isinstance(self._study, SavedTables):
            return self._study.further_table(MILESTONES)
        return milestone_table(self._study)

    @property
    def sites(self) -> pd.DataFrame:
        """The patients of each country and site, for each variant. It is empty with no sites."""
        if isinstance(self._study, SavedTables):
            return self._study.further_table(SITES)
        return site_table(self._study)

    @property
    def notes(self) -> tuple[str, ...]:
        """What the reader of the summary should know."""
        if isinstance(self._study, SavedTables):
            return self._study.notes
        return notes_of(self._study)

    def report(self, *, charts: Sequence[str] = ()) -> "Report":
        """The report of this run. That of a saved run needs its data files and plugins.

        It opens with any `charts`, each written as in "bias, coverage against effect by delay".
        """
        return Report(self._whole_study(), charts)

    def plot(
        self,
        measures: Sequence[str],
        against: str,
        *,
        by: str | None = None,
        kind: str = "lines",
        to: Location | None = None,
    ) -> "Figure":
        """Draw a panel for each of the measures, against a what-if key, "arm" or "outcome".

        `by` gives a series to each choice of a second key, or each "arm", "outcome" or "measure".
        `kind` is "lines" for means, or "box" for the spread over replicates. `to` is a .png, .svg
        or .pdf.
        """
        from trialconduct.report.charts.asked import asked_chart, save_picture

        study = self._whole_study()
        request = checked_request(study.scenario, measure_names(measures), against, by, kind)
        check_measured(study, request)
        figure = asked_chart(study, centre_of(study), request).figure
        if to is not None:
            save_picture(figure, Path(to))
        return figure

    def _whole_study(self) -> Study:
        if isinstance(self._study, SavedTables):
            raise InputError(*self._study.obstacles)
        return self._study

    def to_dict(self) -> dict[str, Any]:
        """The summary as `run --json` prints it."""
        return {"format": FORMAT, "rows": [dict(row) for row in self._study.rows]}

    def text(self, full: bool = False, show: Sequence[str] = ()) -> str:
        """What `run` prints: the short answer, the `full` one, or the measures to `show`."""
        if full and show:
            raise InputError(Problem(("show",), "it cannot go with `full`", "give one of the two"))
        if isinstance(self._study, SavedTables):
            return saved_tables_text(self._study, measure_names(show))
        if show:
            return chosen_text(self._study, measure_names(show))
        return full_text(self._study) if full else short_text(self._study)

    def __repr__(self) -> str:
        return self.text()

    def _repr_html_(self) -> str | None:
        if isinstance(self._study, SavedTables):
            return None  # a notebook then shows the text
        return render("notebook.html", **overview(self._study))


class Trace:
    """What `trace` returns. Printing it tells the trial's story, and a notebook plays it."""

    def __init__(self, traced: Replay) -> None:
        self._traced = traced

    @property
    def patients(self) -> pd.DataFrame:
        """A row for each randomized patient."""
        return self._traced.patients

    @property
    def looks(self) -> pd.DataFrame:
        """A row for each interim look."""
        return self._traced.looks

    @property
    def events(self) -> pd.DataFrame:
        """A row for everything that happened, in order."""
        return pd.DataFrame(self._traced.records)

    @property
    def result(self) -> pd.DataFrame:
        """This replicate's rows of `Results.replicates`."""
        return self._traced.result

    def __repr__(self) -> str:
        return story_text(self._traced)

    def _repr_html_(self) -> str:
        return framed(replay_html(self._traced), self._traced.scenario.name)


class FollowUp:
    """What `follow_up` returns. Printing it gives the verdict and the models."""

    def __init__(self, judged: Judged) -> None:
        self._judged = judged

    @property
    def models(self) -> pd.DataFrame:
        """A row for each group and model. The group of everyone is empty."""
        groups = self._judged.groups
        return pd.DataFrame(
            [
                {"group": group.name} | model_record(fit)
                for group in groups
                for fit in group.found.fits
            ]
        )

    def to_dict(self) -> dict[str, Any]:
        """The verdict as `follow-up --json` prints it."""
        return follow_up_json(self._judged)

    def plot(self, to: Location) -> None:
        """Save the Kaplan-Meier curves with the fitted ones, as .png, .svg or .pdf."""
        plot_follow_up(self._judged, Path(to))

    def __repr__(self) -> str:
        return follow_up_text(self._judged)


class Report:
    """What `report` returns. A notebook shows the whole page."""

    def __init__(self, study: Study, charts: Sequence[str] = ()) -> None:
        self._study, self._requests = study, read_requests(study.scenario, charts)
        for request in self._requests:
            check_measured(study, request)

    @cached_property
    def _page(self) -> "Page":
        from trialconduct.report.page import Page  # only now is matplotlib needed

        page = Page(self._study, self._requests)
        with sized_for(self._study.scenario, self._study.engine):
            _ = page.sections  # the power curve is simulated here
        return page

    @property
    def html(self) -> str:
        """The whole page as one HTML text, which needs no network."""
        return self._page.html

    @property
    def figures(self) -> dict[str, "Figure"]:
        """Each chart by name, as matplotlib has it."""
        return {name: chart.figure for name, chart in self._page.charts.items()}

    def save(self, to: Location) -> Path:
        """Write the page to an .html file, or as report.html in a folder."""
        target = PageFile.at(Path(to))
        target.check(self._study.scenario, self._study.fingerprint)
        return target.write(self.html)

    def save_figures(self, to: Location, format: str = "svg") -> list[Path]:
        """Write each chart into a folder, as svg, png or pdf."""
        return self._page.save_figures(Path(to), format)

    def _repr_html_(self) -> str:
        return framed(self.html, self._study.scenario.name)


class Calibration:
    """What `calibrate` returns. Printing it gives the values tried, and the verdict."""

    def __init__(self, calibrated: Calibrated) -> None:
        self._calibrated = calibrated

    @property
    def value(self) -> Any:
        """The value to use, as a scenario writes it. None if none was found and confirmed."""
        return self.to_dict()["value"]

    @property
    def tries(self) -> pd.DataFrame:
        """A row for each value that was tried."""
        return pd.DataFrame(list(map(try_record, self._calibrated.tries)))

    def to_dict(self) -> dict[str, Any]:
        """The result as `calibrate --json` prints it."""
        return calibration_json(self._calibrated)

    def __repr__(self) -> str:
        return calibration_text(self._calibrated)
