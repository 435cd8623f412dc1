"""Measures against the what-if keys."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from trialconduct.core.settings import SettingError
from trialconduct.core.units import read_duration, read_rate
from trialconduct.measures.catalog import MEASURES
from trialconduct.report.charts.drawing import (
    DASHES,
    ERRORS,
    MOST_LINES,
    MOST_SERIES,
    Chart,
    Row,
    add_legend,
    dot_chart,
    fit_scale,
    label_numbers,
    new_chart,
    series_style,
    values_and_errors,
    wrapped,
)
from trialconduct.report.text import months
from trialconduct.report.words import capital, choice_name, rounded, setting_name, spaced, title_of
from trialconduct.scenario.load import Variant
from trialconduct.study.comparisons import OF_THE_TRIAL, along
from trialconduct.study.results import Study
from trialconduct.study.success import rule_for_success
from trialconduct.tables.numbers import split_amount

_CANDIDATES = """reject duration_days randomized_total cost sufficient inconclusive reversal_lost
wait_days smd_mean bias ratio_disturbance"""
_MOST_MEASURES, _MOST_KEYS = 4, 4
# A larger heat map has no room for numbers in its cells.
_MOST_ACROSS, _MOST_DOWN = 7, 12


def what_if_sections(study: Study, centre: Variant) -> Iterator[tuple[str, list[Chart]]]:
    """A heading and charts for each of the first what-if keys, and then heat maps of pairs.

    The keys that a chart does not show keep the choices of `centre`.
    """
    keys = [key for key in centre.choices if len(along(study.scenario, centre, key)) > 1]
    for key in keys[:_MOST_KEYS]:
        variants = along(study.scenario, centre, key)
        charts = [
            _against(study, centre, key, variants, each)
            for each in _charted(study, variants, _MOST_MEASURES)
        ]
        yield f"What if: {setting_name(key)}", charts
    maps = [
        chart
        for pair in combinations(keys[:3], 2)
        for measure in _charted(
            study, along(study.scenario, centre, *pair), 2 if len(keys) > 2 else _MOST_MEASURES
        )
        for chart in _heat_map(study, centre, pair, measure)
    ]
    yield "What if: two changes together", maps


def _charted(study: Study, variants: list[Variant], most: int) -> list[str]:
    """The chance of success, and then the first few measures that the choices move."""
    measures = dict.fromkeys([_headline(study, variants), *_moved(study, variants)[:most]])
    if all(variant.plan.is_enrollment_alone for variant in variants):
        return ["enrollment_days", *(name for name in measures if name in OF_THE_TRIAL)]
    return list(measures)


def _moved(study: Study, variants: list[Variant]) -> list[str]:
    """The rejection rate, and the measures that differ by more than their errors."""

    def moves(measure: str) -> bool:
        if (
            MEASURES[measure].kind == "effect"
            and measure != "smd_mean"
            and len({variant.plan.design.scale for variant in variants}) > 1
        ):
            return False
        for arm in _arms(variants, measure):
            values, errors = values_and_errors(
                [study.row(variant, arm) for variant in variants], measure
            )
            known = np.isfinite(values)
            if known.any() and np.ptp(values[known]) > errors.max() + 1e-9:
                return True
        return False

    return [measure for measure in _CANDIDATES.split() if measure == "reject" or moves(measure)]


def _headline(study: Study, variants: list[Variant]) -> str:
    """The variants' shared rule for success. With no harm, every rejection is a benefit."""
    rules = {rule_for_success(each.plan).measure for each in variants}
    if rules == {"benefit"} and not any(
        row["harm"] for variant in variants for row in study.rows_of(variant)
    ):
        return "reject"
    return rules.pop() if len(rules) == 1 else "reject"


def _arms(variants: list[Variant], measure: str) -> Sequence[str | None]:
    """None stands for each variant's only arm, whatever its name, or for the whole trial."""
    if measure in OF_THE_TRIAL or all(len(each.plan.arms) == 1 for each in variants):
        return [None]
    return list(dict.fromkeys(arm for each in variants for arm in each.plan.design.arms[1:]))


def _amounts(choices: list[str]) -> tuple[list[float], str] | None:
    """The choices as numbers in one unit, if they can be."""
    amounts, units = zip(*map(split_amount, choices), strict=True)
    if None in amounts:
        return None
    if len({unit.rstrip("s") for amount, unit in zip(amounts, units, strict=True) if amount}) == 1:
        return list(amounts), max(units, key=len).strip().replace("/", "per ")
    for read, scale, unit in (
        (read_duration, months(1), "months"),
        (read_rate, 1 / months(1), "per month"),
    ):
        with suppress(SettingError):
            return [read(choice) * scale for choice in choices], unit
    return None


def _others(centre: Variant, *keys: str) -> str:
    held = [
        f"{setting_name(key)} {choice_name(choice)}"
        for key, choice in centre.choices.items()
        if key not in keys
    ]
    return f"With {', '.join(held)}. " if held else ""


def _against(
    study: Study, centre: Variant, key: str, variants: list[Variant], measure: str
) -> Chart:
    arms = _arms(variants, measure)
    numbers = (
        _amounts([choice_name(variant.choices[key]) for variant in variants])
        if len(variants) > 2
        else None
    )
    cut = "" if numbers or len(variants) <= MOST_LINES else f"The first {MOST_LINES} choices. "
    if len(arms) > MOST_SERIES:
        cut += f"The first {MOST_SERIES} arms. "
    variants = variants if numbers else variants[:MOST_LINES]
    series = {
        spaced(arm or ""): [study.row(variant, arm) for variant in variants]
        for arm in arms[:MOST_SERIES]
    }
    name = capital(setting_name(key))
    if numbers:
        amounts, unit = numbers
        figure = _lines(measure, amounts, series, f"{name} ({unit})" if unit else name)
    else:
        labels = [choice_name(variant.choices[key]) for variant in variants]
        figure = dot_chart(
            title_of(measure), labels, {arm: (measure, rows) for arm, rows in series.items()}, name
        )
    return Chart(f"{measure} by {key}", _others(centre, key) + cut + ERRORS, figure)


def _lines(measure: str, amounts: Any, series: dict[str, list[Any]], name: str) -> Figure:
    figure, axes = new_chart(title_of(measure))
    order = np.argsort(amounts)
    for number, (arm, rows) in enumerate(series.items()):
        values, errors = values_and_errors(rows, measure)
        x, style = np.array(amounts)[order], series_style(number)
        axes.errorbar(x, values[order], errors[order], label=arm, ls=DASHES[number], **style)
    axes.set_xlabel(wrapped(name, 50))
    label_numbers(axes.xaxis)
    fit_scale(axes, "y", measure)
    add_legend(figure, axes)
    return figure


def _heat_map(
    study: Study, centre: Variant, pair: tuple[str, str], measure: str
) -> Iterator[Chart]:
    def labels(key: str) -> list[str]:
        return [choice_name(variant.choices[key]) for variant in along(study.scenario, centre, key)]

    variants = along(study.scenario, centre, *pair)
    arm = _arms(variants, measure)[0] and centre.plan.design.arms[study.main_arm(centre)]
    cells: Any = np.empty(len(variants), object)
    cells[:] = [study.row(variant, arm) for variant in variants]
    cells = cells.reshape(len(labels(pair[0])), -1)
    down, across = pair
    if len(cells) < cells.shape[1]:  # the key with more choices goes down the page
        down, across, cells = across, down, cells.T
    values, errors = (
        each.reshape(cells.shape) for each in values_and_errors(list(cells.ravel()), measure)
    )
    if np.isnan(values).all():
        return
    figure, axes = new_chart(title_of(measure), min(1.7 + 0.5 * len(cells), 7.5))
    # The colours span many errors at least, so that noise does not look like a pattern.
    known = values[np.isfinite(values)]
    middle, half = (known.max() + known.min()) / 2, max(np.ptp(known) / 2, 5 * errors.max(), 1e-9)
    image = axes.imshow(values, cmap="Blues", aspect="auto", vmin=middle - half, vmax=middle + half)
    has_room = cells.shape[1] <= _MOST_ACROSS and len(cells) <= _MOST_DOWN
    caption = "± is one Monte Carlo error."
    if has_room:
        _write_cells(axes, cells, image.norm(values), measure)
    else:
        label_numbers(figure.colorbar(image).ax.yaxis, measure)
        caption = f"No cell's Monte Carlo error is above {errors.max() / 2:.2g}."
    for axis, key, room in ((axes.xaxis, across, 6), (axes.yaxis, down, 12)):
        names = labels(key)
        places = range(0, len(names), math.ceil(len(names) / room))
        width = 16 if key == down else max(40 // len(places), 6)
        axis.set_ticks(places, [wrapped(names[place], width, 3) for place in places])
        axis.set_label_text(wrapped(capital(setting_name(key)), 26 if key == down else 44))
    axes.grid(False)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    whose = f"For {spaced(arm)}. " if arm else ""
    if np.isnan(values).any():
        whose += "A blank has no such figure. "
    yield Chart(
        f"{measure} by {down} and {across}", whose + _others(centre, *pair) + caption, figure
    )


def _write_cells(axes: Any, cells: Any, shades: Any, measure: str) -> None:
    row: Row | None
    for (y, x), row in np.ndenumerate(cells):
        text = "\n".join(rounded(row, measure)) if row and row[measure] is not None else ""
        colour = "white" if text and shades[y, x] > 0.62 else "black"
        axes.text(x, y, text, ha="center", va="center", color=colour, size=10 - cells.shape[1] // 3)
