"""The report: one page that needs no network."""

import re
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

from trialconduct.core.errors import InputError, Problem, suggest
from trialconduct.measures.catalog import MEASURES, OF_SOME_DESIGNS
from trialconduct.report.charts.adaptation import adaptation_charts
from trialconduct.report.charts.arms import arm_charts, balance_charts
from trialconduct.report.charts.asked import asked_chart
from trialconduct.report.charts.calendar import calendar_charts
from trialconduct.report.charts.conclusions import conclusion_charts
from trialconduct.report.charts.drawing import (
    FORMATS,
    Chart,
    Section,
    as_bytes,
    as_inline_svg,
    styled,
)
from trialconduct.report.charts.hypotheses import hypothesis_charts
from trialconduct.report.charts.matching import matching_charts
from trialconduct.report.charts.milestones import milestone_charts
from trialconduct.report.charts.request import Request
from trialconduct.report.charts.what_if import what_if_sections
from trialconduct.report.description import describe
from trialconduct.report.findings import centre_of
from trialconduct.report.html import render
from trialconduct.report.overview import overview
from trialconduct.report.text import command_line
from trialconduct.scenario.load import Scenario
from trialconduct.scenario.reading.document import as_yaml
from trialconduct.study.folder import holding, write_files
from trialconduct.study.hypotheses import are_plain
from trialconduct.study.identity import repeatable, versions
from trialconduct.study.results import Study

_SECTIONS = {
    "Conclusions": conclusion_charts,
    "Patients and time": calendar_charts,
    "Arm by arm": arm_charts,
    "Balance": balance_charts,
    "Matching": matching_charts,
}
# Which of these a run draws, beside its what-ifs' charts, shows only once it is simulated.
_USUAL_CHARTS = (
    "power|stop_against_end|enrollment|chance_by_month_of_(enrollment|duration)"
    "|distribution_of_(size|duration)|(null|patients|months|effect)_by_arm"
    "|covariate_balance|predictability|milestones|weeks_by_change|enrollment_by_country|sites_open"
    "|balance_by_covariate|(match_quality|reservoir)_over_enrollment"
)
_OF_FAMILIES_AND_CHANGES = (
    "hypotheses|changes|dropped_patients|size_asked_for|arms_kept|populations"
    r"|(stop_against_end|(null|months|effect)_by_arm)_on_\w*"
)
_HYPOTHESES, _CHANGES = "Hypotheses", "Changes under way"


class Page:
    """A run's report. Its charts are drawn when they are first needed."""

    def __init__(self, study: Study, requests: Sequence[Request] = ()) -> None:
        self._study, self._centre, self._requests = study, centre_of(study), requests

    @cached_property
    def asked(self) -> list[Chart]:
        """The charts that the user asked for, which come before all others."""
        return [asked_chart(self._study, self._centre, each) for each in self._requests]

    @cached_property
    def sections(self) -> list[Section]:
        """The charts under each heading, in order, with those that the page leaves out."""
        study, centre = self._study, self._centre
        with styled():
            return [
                Section("Milestones", list(milestone_charts(study, centre))),
                Section(_HYPOTHESES, list(hypothesis_charts(study, centre))),
                Section(_CHANGES, list(adaptation_charts(study, centre))),
                *what_if_sections(study, centre),
                *(Section(title, list(draw(study, centre))) for title, draw in _SECTIONS.items()),
            ]

    @property
    def charts(self) -> dict[str, Chart]:
        """Every chart, by a name of its own that any file system takes."""
        named: dict[str, Chart] = {}
        for chart in (*self.asked, *(chart for each in self.sections for chart in each.charts)):
            name = _file_name(chart.name)
            named[f"{name}_{len(named)}" if name in named else name] = chart
        return named

    @cached_property
    def html(self) -> str:
        """The whole page: findings, design, charts, tables, and how to repeat the run."""
        study, scenario = self._study, self._study.scenario
        names = {id(chart): name for name, chart in self.charts.items()}
        plugins = [Path(each).name for each in scenario.plugins if not isinstance(each, type)]
        command = ["trialconduct", "run", "scenario.yaml"]
        for plugin in plugins:
            command += ["--plugin", plugin]
        if study.engine == "events":
            command += ["--engine", "events"]
        lead = self._lead()

        def shown(chart: Chart) -> tuple[str, str, str]:
            return names[id(chart)], chart.caption, as_inline_svg(chart.figure)

        return render(
            "report.html",
            **overview(study),
            design=self._design(),
            lead=lead and shown(lead),
            asked=[shown(chart) for chart in self.asked if chart is not lead],
            sections=[
                (title, [shown(chart) for chart in charts if chart is not lead], note)
                for title, charts, note in self._telling_sections()
            ],
            command=command_line(command),
            yaml=as_yaml(repeatable(scenario)),
            versions=study.versions or versions(),
            checksums={Path(file).name: digest for file, digest in scenario.checksums.items()},
        )

    def _telling_sections(self) -> list[Section]:
        sections = (
            section._replace(charts=[chart for chart in section.charts if chart.is_telling])
            for section in self.sections
        )
        return [section for section in sections if section.charts or section.note]

    def _lead(self) -> Chart | None:
        """The chart beside the findings: the first asked for, or else of what is at stake."""
        if self.asked:
            return self.asked[0]
        leading = (_CHANGES, _HYPOTHESES, "What if", "")

        def standing(section: Section) -> int:
            return next(k for k, start in enumerate(leading) if section.title.startswith(start))

        sections = sorted(self._telling_sections(), key=standing)
        charts = [chart for section in sections for chart in section.charts]
        return self.charts.get("weeks_by_change") or next(iter(charts), None)

    def _design(self) -> list[tuple[str, str]]:
        if recorded := self._study.designs:
            return recorded[self._centre.number]
        return list(describe(self._centre, self._study.engine))

    def save_figures(self, folder: Path, kind: str) -> list[Path]:
        """Write every chart into a folder, or none if a user's file is in the way."""
        if kind not in FORMATS:
            raise InputError(Problem(("format",), f"'{kind}' is no format", suggest(kind, FORMATS)))
        charts = self.charts.items()
        return write_files(
            folder, {f"{name}.{kind}": as_bytes(chart.figure, kind) for name, chart in charts}
        )


def check_figures(
    scenario: Scenario, path: Path, kind: str, requests: Sequence[Request] = ()
) -> None:
    """Before simulating: refuse a folder where a user's file has a name that a chart may get."""
    keys = "|".join(map(_file_name, scenario.usual.choices))
    is_plain = are_plain(each.plan for each in scenario.variants)
    measures = MEASURES if is_plain else MEASURES | OF_SOME_DESIGNS
    what_ifs = f"({'|'.join(measures)})_by_({keys})(_and_({keys}))?"
    names = "|".join([_USUAL_CHARTS, what_ifs, *(_file_name(str(each)) for each in requests)])
    names += "" if is_plain else f"|{_OF_FAMILIES_AND_CHANGES}"
    with holding(path) as folder:
        pattern = rf"({names})\.{kind}"
        folder.claim(name for name in folder.names() if re.fullmatch(pattern, name))


def _file_name(title: str) -> str:
    return re.sub(r"\W+", "_", title.lower(), flags=re.ASCII)[:100]
