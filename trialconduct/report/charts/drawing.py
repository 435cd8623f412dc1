"""How every chart looks: legible on a projector, in grey, and to the colour-blind."""

import io
import math
import re
import textwrap
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from trialconduct.core.errors import InputError, Problem
from trialconduct.report.text import printable
from trialconduct.report.words import kind_of, rounded, scale_of_kind
from trialconduct.study.tidy import any_measure

# Okabe and Ito's colours. Each series also has a marker and a dash of its own.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
MARKERS, DASHES = "osD^vP", ("-", "--", "-.", ":", (0, (5, 1)), (0, (3, 1, 1, 1, 1, 1)))
_HATCHES = ("", "///", "...", "xxx", "\\\\\\", "ooo")
MOST_SERIES, MOST_LINES = len(COLOURS), 24
FORMATS = ("svg", "png", "pdf")
ERRORS = "Bars are two Monte Carlo errors each way."
_STYLE: Any = {
    "font.size": 10.5,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "text.parse_math": False,  # users' names are not formulas
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "trialconduct",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "legend.fontsize": 9.5,
    "legend.title_fontsize": 9.5,
    "figure.titlesize": 12,
    "figure.titleweight": "bold",
}
Row = Mapping[str, Any]


class Chart(NamedTuple):
    """A figure with its caption, and the name that its file's is made from."""

    name: str
    caption: str
    figure: Figure
    is_telling: bool = True
    """One that shows nothing is left off the page, but a program can still ask for it by name."""


class Section(NamedTuple):
    """The charts under one heading, and a sentence on any that would have shown nothing."""

    title: str
    charts: list[Chart]
    note: str = ""


@contextmanager
def styled(kind: str = "svg") -> Iterator[None]:
    """Apply the charts' style within a `with`, for drawing or for saving in this format."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        if kind == "svg":  # its viewer has fonts of its own
            warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def new_figure(height: float) -> Figure:
    """A blank figure of the usual width. `height` is in inches."""
    return Figure(figsize=(5.2, height), layout="constrained")


def new_chart(title: str, height: float = 3.5) -> tuple[Figure, Axes]:
    """An empty, titled figure and its axes."""
    figure = new_figure(height)
    figure.suptitle(wrapped(title, 46), x=0.01, ha="left")
    return figure, figure.subplots()


def wrapped(text: str, width: int, lines: int = 2) -> str:
    """The text in lines of at most `width` characters, cut with an ellipsis after `lines`."""
    parts = textwrap.wrap(printable(text), width)
    return "\n".join(parts[:lines]) + ("…" if len(parts) > lines else "")


def add_legend(figure: Figure, axes: Axes, title: str | None = None) -> None:
    """Put a legend under the chart and make room for it, if it has several labelled series."""
    handles, labels = axes.get_legend_handles_labels()
    if len(labels) > 1:
        longest = max(map(len, labels))
        columns = 3 if longest < 13 else 2 if longest < 24 else 1
        figure.legend(
            handles,
            [wrapped(label, 50) for label in labels],
            title=title and wrapped(title, 50),
            loc="outside lower center",
            ncols=columns,
        )
        rows = math.ceil(len(labels) / columns) + (1 if title else 0)
        figure.set_figheight(figure.get_figheight() + 0.2 * rows)


def label_numbers(axis: Any, measure: str | None = None) -> None:
    """Give an axis a few round, short numbers, with % if the measure is a share."""
    is_share = measure is not None and any_measure(measure).kind == "share"
    suffix = "%" if is_share else ""
    axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: _short(value) + suffix))


def _short(value: float) -> str:
    if abs(value) >= 1e5:
        return f"{value / 1e6:,.6g}M" if abs(value) >= 1e6 else f"{value / 1e3:.6g}k"
    return f"{round(value, 10):z,.6g}".replace("-", "\N{MINUS SIGN}")


def values_and_errors(rows: Sequence[Row | None], measure: str) -> Any:
    """A measure's values, and twice their Monte Carlo errors, as arrays in the unit shown.

    A missing row or value gives NaN, and a missing error 0.
    """
    names = measure, f"{measure}_mcse"
    pairs = np.array([[row[name] if row else None for name in names] for row in rows], float).T
    scale = scale_of_kind(any_measure(measure).kind)
    return pairs[0] * scale, 2 * np.nan_to_num(pairs[1]) * scale


def series_style(number: int) -> dict[str, Any]:
    """The `errorbar` options that tell a series apart. Past `MOST_SERIES`, only its marker does."""
    turn, place = divmod(number, MOST_SERIES)
    marker = MARKERS[(place + turn) % MOST_SERIES]
    return {"color": COLOURS[place], "marker": marker, "markersize": 5.5, "capsize": 2.5}


def bar_style(number: int) -> dict[str, Any]:
    """The `barh` options that tell up to `MOST_SERIES` series apart."""
    return {"color": COLOURS[number], "hatch": _HATCHES[number], "edgecolor": "white", "lw": 0}


def write_beside(axes: Axes, place: float, text: str) -> None:
    """Write a bar's figure in a column on the right, where no bar can run into it."""
    axes.annotate(text, (1.02, place), xycoords=("axes fraction", "data"), va="center", size=9.5)


def dot_chart(
    title: str,
    labels: Sequence[str],
    series: Mapping[str, tuple[str, Sequence[Row | None]]],
    label_title: str = "",
    series_title: str | None = None,
) -> Figure:
    """A line for each label, with a dot for each series: a measure, and its rows."""
    labels_wrap = any(len(label) > 20 for label in labels)
    step = 0.2 + 0.1 * len(series) + (0.1 if labels_wrap else 0)
    figure, axes = new_chart(title, max(1.1 + step * len(labels), 2.3))
    for number, (name, (measure, rows)) in enumerate(series.items()):
        values, errors = values_and_errors(rows, measure)
        places = np.arange(len(labels)) + 0.6 * ((number + 0.5) / len(series) - 0.5)
        axes.errorbar(values, places, xerr=errors, ls="", label=name, **series_style(number))
        if len(series) == 1:
            _write_values(axes, rows, measure, values + errors)
    axes.set_yticks(range(len(labels)), [wrapped(label, 20, 2) for label in labels])
    axes.set(ylim=(len(labels) - 0.5, -0.5), ylabel=wrapped(label_title, 24))
    fit_scale(axes, "x", measure)
    add_legend(figure, axes, series_title)
    return figure


def _write_values(axes: Axes, rows: Sequence[Row | None], measure: str, ends: Any) -> None:
    for place, (row, end) in enumerate(zip(rows, ends, strict=True)):
        if row and row[measure] is not None:
            text = rounded(row, measure)[0]
            axes.annotate(
                text, (end, place), (6, 0), textcoords="offset points", va="center", size=9.5
            )


def fit_scale(axes: Axes, which: str, measure: str) -> None:
    """Make the "x" or "y" axis reach 0, so that a small difference looks small, and label it.

    An axis of estimates keeps its own range.
    """
    axis = axes.xaxis if which == "x" else axes.yaxis
    low, high = axis.get_data_interval()
    if measure == "estimate" or not np.isfinite([low, high]).all():
        label_numbers(axis)
        return
    is_share = kind_of(measure) == "share"
    low, high = (0 if is_share else min(low, 0)), max(high, 0) or 1
    margin = (high - low) / 14
    limits = (
        low - margin / 2,
        min(high + margin, 104 if is_share else np.inf),
    )
    axes.set(**{f"{which}lim": limits})
    label_numbers(axis, measure)


def picture_format(path: Path) -> str:
    """The format that a file's ending gives. Raises `InputError` if it is none of `FORMATS`."""
    if (kind := path.suffix.casefold().removeprefix(".")) not in FORMATS:
        mend = "end it in .png, .svg or .pdf"
        raise InputError(Problem((), "it is not a picture's name", mend, file=str(path)))
    return kind


def as_bytes(figure: Figure, kind: str) -> bytes:
    """The figure as a file in one of `FORMATS`, with no date, so that it is the same each time."""
    undated = {
        "svg": dict.fromkeys(("Date", "Creator", "Format", "Type")),
        "pdf": {"CreationDate": None},
    }
    with styled(kind):
        figure.savefig(buffer := io.BytesIO(), format=kind, dpi=200, metadata=undated.get(kind))
    return buffer.getvalue()


def as_inline_svg(figure: Figure) -> str:
    """The figure as an element that can stand in a page beside others."""
    text = as_bytes(figure, "svg").decode()
    # Its groups' names would repeat from chart to chart, and its style would reach the whole page.
    text = re.sub(r'<g id="[^"]*"', "<g", text[text.index("<svg") :])
    return re.sub(r"<style.*?</style>", "", text, count=1, flags=re.DOTALL)
