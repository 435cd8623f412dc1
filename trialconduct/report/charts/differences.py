"""How far each what-if choice moves a measure from the baseline, on the same patients."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from trialconduct.measures.catalog import is_an_effect
from trialconduct.report.charts.drawing import (
    Row,
    add_legend,
    bar_style,
    label_numbers,
    new_chart,
    values_and_errors,
    wrapped,
    write_beside,
)
from trialconduct.report.words import amount_cell, currency_of, kind_of, rounded, scale_of, title_of
from trialconduct.scenario.load import Variant

# At two errors, one chart in twenty would be of noise.
_CLEAR_ERRORS = 3


class Contrast(NamedTuple):
    """One arm's results under each choice, and their paired differences from the baseline's."""

    rows: Sequence[Row | None]
    differences: Sequence[Row | None]


def is_clear(differences: Sequence[Row | None], measure: str) -> bool:
    """Whether any of these paired differences is too large to be the simulation's noise."""
    values, two_errors = values_and_errors(differences, measure)
    return bool((np.abs(values) > _CLEAR_ERRORS * two_errors / 2 + 1e-9).any())


def difference_chart(
    measure: str,
    labels: Sequence[str],
    series: Mapping[str, Contrast],
    setting: str,
    centre: Variant,
    baseline: int,
) -> Figure:
    """A bar for each choice and arm, from the baseline, which is the label of that number."""
    step = 0.25 + 0.22 * len(series)
    figure, axes = new_chart(title_of(measure), max(1.3 + step * len(labels), 2.4))
    ends = [0.0]
    results = (row[measure] for each in series.values() for row in each.rows if row)
    least = min(filter(None, results), default=0)
    for number, (arm, contrast) in enumerate(series.items()):
        values, errors = values_and_errors(contrast.differences, measure)
        places = np.arange(len(labels)) + 0.8 * ((number + 0.5) / len(series) - 0.5)
        axes.barh(
            places,
            values,
            min(0.75 / len(series), 0.55),
            xerr=errors,
            label=arm,
            **bar_style(number),
        )
        ends += [*np.nan_to_num(values - errors), *np.nan_to_num(values + errors)]
        for k, (row, difference) in enumerate(zip(*contrast, strict=True)):
            text = _in_figures(row, None if k == baseline else difference, measure, least)
            write_beside(axes, places[k], text)
    axes.axvline(0, color="black", lw=1)
    names = [
        wrapped(label, 16) + "\n(baseline)" * (k == baseline) for k, label in enumerate(labels)
    ]
    axes.set_yticks(range(len(labels)), names)
    margin = (max(ends) - min(ends)) / 20 or 1
    axes.set(
        xlim=(min(ends) - margin, max(ends) + margin),
        ylim=(len(labels) - 0.5, -0.5),
        xlabel=wrapped(f"Difference from the baseline{_unit(measure, centre)}", 30),
        ylabel=wrapped(setting, 22),
    )
    axes.grid(False, axis="y")
    label_numbers(axes.xaxis)
    axes.locator_params("x", nbins=4)
    add_legend(figure, axes)
    return figure


def _in_figures(row: Row | None, difference: Row | None, measure: str, least: float) -> str:
    """As in "23.1 (+2.6)": the choice's own result, and then its difference.

    `least` is the smallest result in the chart, which sets the rounding of large costs.
    """
    if not row or row[measure] is None:
        return "does not apply"
    is_large = measure == "cost" and least >= 1000
    text = amount_cell(row[measure], 0, least) if is_large else rounded(row, measure)[0]
    if difference and (change := difference[measure]) is not None:
        decimals = len(text.removesuffix("%").partition(".")[2])
        size = abs(change) * scale_of(measure)
        shown = amount_cell(size, 0, least) if is_large else f"{size:,.{decimals}f}"
        text += f" ({'-' if change < 0 else '+'}{shown.removesuffix(' million')})"
    return text.replace("-", "\N{MINUS SIGN}")


def _unit(measure: str, centre: Variant) -> str:
    if is_an_effect(measure) and centre.plan.design.is_ratio:
        return ", on the log scale"
    units = {"share": "percentage points", "days": "months"}
    unit = currency_of(centre) if measure == "cost" else units.get(kind_of(measure))
    return f", in {unit}" if unit else ""
