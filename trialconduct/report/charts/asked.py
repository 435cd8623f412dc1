"""Any measure against any what-if: its means as lines, or its spread over the trials as boxes."""

from collections.abc import Iterator, Sequence
from itertools import compress, product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from trialconduct.measures.catalog import MEASURES, TO_END
from trialconduct.report.charts.drawing import (
    DASHES,
    ERRORS,
    MOST_SERIES,
    Chart,
    add_legend,
    as_bytes,
    label_numbers,
    new_figure,
    picture_format,
    series_style,
    styled,
    values_and_errors,
    wrapped,
)
from trialconduct.report.charts.request import ARM, Request
from trialconduct.report.charts.what_if import amounts_of, held_choices
from trialconduct.report.text import plural
from trialconduct.report.words import (
    TITLES,
    capital,
    choice_name,
    scale_of_kind,
    setting_name,
    spaced,
    title_of,
)
from trialconduct.scenario.load import Variant
from trialconduct.stats.arrays import Floats
from trialconduct.study.comparisons import along
from trialconduct.study.folder import write_named
from trialconduct.study.results import Study
from trialconduct.study.summary import SummaryRow, measured, percentiles
from trialconduct.study.tidy import any_measure

_BOX = (10, 25, 50, 75, 90)
_BOXES = (
    "A box holds the middle half of the trials that have the measure, and is split at the median. "
    "Its whiskers reach the 10th and 90th percentiles."
)
# A single trial has an error, where a run has a bias.
_TITLES_OF_BOXES = {"bias": "Error of the estimate", "mse": "Squared error"}
_TALLEST_PANEL = 30


class _Series(NamedTuple):
    """One measure along the axis. A row is None where its variant lacks the arm."""

    label: str
    measure: str
    rows: list[SummaryRow | None]


def asked_chart(study: Study, centre: Variant, request: Request) -> Chart:
    """The chart, with a panel for each measure. Keys that it does not show are as in `centre`."""
    labels, name = _places(study, centre, request), capital(setting_name(request.against))
    is_a_key = request.against in centre.choices
    numbers = amounts_of(labels) if request.kind == "lines" and is_a_key else None
    groups = [request.measures] if request.shares_a_panel else [(m,) for m in request.measures]
    panels = _without_blanks([list(_series(study, centre, request, each)) for each in groups])
    with styled():
        height = 2.0 if len(panels) > 1 else 2.9
        if not numbers:
            height = min(0.8 + len(labels) * (0.16 + 0.12 * len(panels[0])), _TALLEST_PANEL)
        figure = new_figure(0.6 + max(height, 1.6) * len(panels))
        grid = figure.subplots(len(panels), squeeze=False, sharex=bool(numbers))[:, 0]
        for axes, measures, panel in zip(grid, groups, panels, strict=True):
            axes.set_title(_title(measures, request.kind), loc="left", weight="bold", size=11)
            if numbers:
                _draw_lines(axes, panel, np.array(numbers[0]))
                continue
            if request.kind == "box":
                _draw_boxes(axes, panel, study)
            else:
                _draw_dots(axes, panel)
            _label_categories(axes, labels, name, panel)
        if numbers:
            grid[-1].set_xlabel(wrapped(f"{name} ({numbers[1]})" if numbers[1] else name, 50))
        # The figure may travel without its caption.
        if held := held_choices(centre, request.against, request.by or ""):
            figure.suptitle(wrapped(held, 70, 4), x=0.01, ha="left", size=9.5, weight="normal")
        add_legend(figure, grid[0], request.by and capital(setting_name(request.by)))
        if centre.plan.others and len(panels[0]) == 1 and (only := panels[0][0].label):
            figure.supxlabel(wrapped(f"For {only}.", 70), size=9.5)  # one series has no legend
    return Chart(str(request), _BOXES if request.kind == "box" else ERRORS, figure)


def save_picture(figure: Figure, path: Path) -> None:
    """Write the figure to the file that the user named, in the format that its ending gives."""
    write_named(path, as_bytes(figure, picture_format(path)))


def _places(study: Study, centre: Variant, request: Request) -> list[str]:
    """The choices along the axis, in words."""
    if request.against not in centre.choices:
        parts = request.arms if request.against == ARM else request.outcomes
        return [spaced(each or "") for each in parts(request.variants(study.scenario, centre))]
    variants = along(study.scenario, centre, request.against)
    return [choice_name(each.choices[request.against]) for each in variants]


def _series(
    study: Study, centre: Variant, request: Request, measures: Sequence[str]
) -> Iterator[_Series]:
    """A panel's series: one for each choice of the second key, each arm, outcome and measure."""
    scenario, by = study.scenario, request.by if request.by in centre.choices else None
    variants = request.variants(scenario, centre)
    arms, outcomes = request.arms(variants), request.outcomes(variants)
    along_arms = request.against == ARM
    along_outcomes = not along_arms and request.against not in centre.choices
    starts = along(scenario, centre, by) if by else [centre]
    for start, outcome, arm, measure in product(
        starts, [None] if along_outcomes else outcomes, [None] if along_arms else arms, measures
    ):
        if along_arms:
            rows = [study.row(start, each, outcome) for each in arms]
        elif along_outcomes:
            rows = [study.row(start, arm, each) for each in outcomes]
        else:
            rows = [study.row(v, arm, outcome) for v in along(scenario, start, request.against)]
        words = [by and choice_name(start.choices[by]), spaced(arm or ""), spaced(outcome or "")]
        words += [_measure_name(measure)] if request.shares_a_panel else []
        yield _Series(", ".join(filter(None, words)), measure, rows)


def _without_blanks(panels: list[list[_Series]]) -> list[list[_Series]]:
    """A series with no value in any panel would be in the legend alone."""
    has_values = [
        any(row and row[each.measure] is not None for each in alike for row in each.rows)
        for alike in zip(*panels, strict=True)
    ]
    return [list(compress(panel, has_values)) for panel in panels]


def _measure_name(name: str) -> str:
    """In words that can stand alone, which a label that is indented in a table cannot."""
    own = name.removeprefix(TO_END)
    if own != name:
        return f"{_measure_name(own)}, with no early stop"
    label = any_measure(name).label
    whole, _, part = name.rpartition("_")
    if label.startswith("  its ") and whole in MEASURES and part in ("bias", "mse", "se"):
        return f"{title_of(whole)}: {label.removeprefix('  its ')}"
    if name in TITLES or (name in MEASURES and not label.startswith(" ")):
        return title_of(name)
    return capital(spaced(name)) if label.startswith(" ") else label


def _title(measures: Sequence[str], kind: str) -> str:
    names = _TITLES_OF_BOXES if kind == "box" else {}
    title = names.get(measures[0]) or _measure_name(measures[0])
    if len(measures) > 1:
        title += f", and {plural(len(measures) - 1, 'other measure')}"
    if any_measure(measures[0]).kind == "days" and "month" not in title.lower():
        title += " (months)"
    return wrapped(title, 36)


def _draw_lines(axes: Axes, panel: Sequence[_Series], amounts: Floats) -> None:
    order = np.argsort(amounts)
    for number, (label, measure, rows) in enumerate(panel):
        values, errors = values_and_errors(rows, measure)
        style = series_style(number)
        style["ls"] = DASHES[number % MOST_SERIES]
        axes.errorbar(amounts[order], values[order], errors[order], label=label, **style)
    label_numbers(axes.xaxis)
    label_numbers(axes.yaxis, panel[0].measure)
    axes.locator_params(nbins=6)


def _positions(panel: Sequence[_Series], number: int) -> Floats:
    """Down the page, with the series of one category side by side."""
    return np.arange(len(panel[number].rows), dtype=float) + 0.8 * (
        (number + 0.5) / len(panel) - 0.5
    )


def _draw_dots(axes: Axes, panel: Sequence[_Series]) -> None:
    """Categories have no order, so no line joins them."""
    for number, (label, measure, rows) in enumerate(panel):
        values, errors = values_and_errors(rows, measure)
        places = _positions(panel, number)
        axes.errorbar(values, places, xerr=errors, ls="", label=label, **series_style(number))


def _draw_boxes(axes: Axes, panel: Sequence[_Series], study: Study) -> None:
    """Each box is a bar between the quartiles, under the median's marker with its whiskers."""
    for number, (label, measure, rows) in enumerate(panel):
        low, first, median, third, high = np.array([_spread(study, r, measure) for r in rows]).T
        places, style = _positions(panel, number), series_style(number)
        colour = style["color"]
        height = min(0.7 / len(panel), 0.5)
        axes.barh(places, third - first, height, first, fc=(colour, 0.3), ec=colour)
        axes.vlines(median, places - height / 2, places + height / 2, colour)
        whiskers = median - low, high - median
        axes.errorbar(median, places, xerr=whiskers, ls="", lw=1, label=label, **style)
    axes.use_sticky_edges = False


def _spread(study: Study, row: SummaryRow | None, measure: str) -> Floats:
    """The percentiles that make a box, in the unit shown. They are NaN if no trial has a value."""
    if row is None or row[measure] is None:
        return np.full(len(_BOX), np.nan)
    rows = study.rows_of(study.scenario.variants[row["variant"] - 1])
    column = study.store.columns(row["variant"], study.scenario.replicates)
    values = measured(column, measure)[:, rows.index(row)]
    found = percentiles(values[np.isfinite(values)], _BOX)
    scale = scale_of_kind(any_measure(measure).kind)
    return np.array([each * scale for each in found])


def _label_categories(
    axes: Axes, labels: Sequence[str], name: str, panel: Sequence[_Series]
) -> None:
    for place in range(len(labels)):
        if not any((row := each.rows[place]) and row[each.measure] is not None for each in panel):
            where = axes.get_yaxis_transform()
            axes.text(0.02, place, "does not apply", transform=where, va="center", size=9.5)
    axes.set_yticks(range(len(labels)), [wrapped(label, 20) for label in labels])
    axes.set(ylim=(len(labels) - 0.5, -0.5), ylabel=wrapped(name, 20))
    label_numbers(axes.xaxis, panel[0].measure)
