"""Measures against the what-if keys."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import combinations, islice
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from trialconduct.core.settings import SettingError
from trialconduct.core.units import read_duration, read_rate
from trialconduct.measures.catalog import MEASURES
from trialconduct.report.charts.differences import Contrast, difference_chart, is_clear
from trialconduct.report.charts.drawing import (
    DASHES,
    ERRORS,
    MOST_LINES,
    MOST_SERIES,
    Chart,
    Row,
    Section,
    add_legend,
    fit_scale,
    label_numbers,
    new_chart,
    series_style,
    values_and_errors,
    wrapped,
)
from trialconduct.report.headlines import Headline, Side, headlines
from trialconduct.report.text import months
from trialconduct.report.words import capital, choice_name, rounded, setting_name, spaced, title_of
from trialconduct.scenario.load import Variant
from trialconduct.study.comparisons import along, differences, replicates_of
from trialconduct.study.hypotheses import OF_THE_TRIAL, are_plain
from trialconduct.study.results import Study
from trialconduct.study.success import rule_for_success
from trialconduct.tables.numbers import split_amount

_CANDIDATES = """reject duration_days randomized_total cost sufficient inconclusive reversal_lost
wait_days smd_mean bias ratio_disturbance"""
# Beside each hypothesis's chance of success. The changes themselves have charts of their own.
_OF_OTHER_DESIGNS = (
    *("reject_any", "familywise_error", "reject_all", "given_up", "inconclusive", "trial_days"),
    *("randomized_total", "cost", "wait_days", "smd_mean"),
)
_MOST_MEASURES, _MOST_KEYS = 5, 4
_LEAST_FOR_A_CURVE = 5
# A larger heat map has no room for numbers in its cells.
_MOST_ACROSS, _MOST_DOWN = 7, 12
# By measure, and then by the arm or hypothesis in words.
Series = dict[str, dict[str, Contrast]]


def what_if_sections(study: Study, centre: Variant) -> Iterator[Section]:
    """A section for each of the first what-if keys, and then one with heat maps of pairs.

    The keys that a chart does not show keep the choices of `centre`.
    """
    keys = [key for key in centre.choices if len(along(study.scenario, centre, key)) > 1]
    for key in keys[:_MOST_KEYS]:
        yield _one_key(study, centre, key)
    maps: list[Chart] = []
    for pair in combinations(keys[:3], 2):
        measures = _candidates(study, along(study.scenario, centre, *pair))
        drawn = (chart for each in measures for chart in _heat_map(study, centre, pair, each))
        maps += islice(drawn, 2 if len(keys) > 2 else _MOST_MEASURES)
    yield Section("What if: two changes together", maps)


def _one_key(study: Study, centre: Variant, key: str) -> Section:
    """Charts of the first measures that this key moves. If success is not one, a note says so."""
    variants = along(study.scenario, centre, key)
    measures = _candidates(study, variants)
    contrasted = _by_arm if _are_plain(variants) else _by_headline
    contrasts = contrasted(study, centre, variants, measures)

    def moves(measure: str) -> bool:
        return any(is_clear(each.differences, measure) for each in contrasts[measure].values())

    moved = list(filter(moves, measures))
    charts = [
        _against(centre, key, variants, each, contrasts[each]) for each in moved[:_MOST_MEASURES]
    ]
    charts += [
        _against(centre, key, variants, each, contrasts[each])._replace(is_telling=False)
        for each in dict.fromkeys([measures[0], "reject"])
        if each in measures and each not in moved
    ]
    note = f"These choices make no clear difference to \u201c{title_of(measures[0])}\u201d."
    return Section(f"What if: {setting_name(key)}", charts, "" if measures[0] in moved else note)


def _are_plain(variants: list[Variant]) -> bool:
    return are_plain(each.plan for each in variants)


def _headlines(study: Study, variants: list[Variant]) -> list[Headline]:
    return headlines([Side(study, each) for each in variants])


def _by_arm(study: Study, centre: Variant, variants: list[Variant], measures: list[str]) -> Series:
    baseline = replicates_of(study.scenario, study.store, centre)
    paired = [
        differences(replicates_of(study.scenario, study.store, each), baseline, measures)
        for each in variants
    ]
    return {
        measure: {
            spaced(arm or ""): Contrast(
                [study.row(variant, arm) for variant in variants],
                [own.get(arm) if arm else next(iter(own.values()), None) for own in paired],
            )
            for arm in _arms(variants, measure)
        }
        for measure in measures
    }


def _by_headline(
    study: Study, centre: Variant, variants: list[Variant], measures: list[str]
) -> Series:
    sides, baseline = [Side(study, each) for each in variants], Side(study, centre).replicates
    replicates = [side.replicates for side in sides]
    series: Series = {measure: {} for measure in measures}
    for each in headlines(sides):
        if each.measure in series:
            paired = [each.difference(own, baseline) for own in replicates]
            series[each.measure][each.whose] = Contrast(list(map(each.row_in, sides)), paired)
    return series


def _candidates(study: Study, variants: list[Variant]) -> list[str]:
    """The measures that may be worth a chart, with the one that matters most first."""
    if not _are_plain(variants):
        found = _headlines(study, variants)
        wanted = (each for each in found if each.success or each.measure in _OF_OTHER_DESIGNS)
        return list(dict.fromkeys(each.measure for each in wanted))
    if all(variant.plan.is_enrollment_alone for variant in variants):
        return ["enrollment_days", *(name for name in _CANDIDATES.split() if name in OF_THE_TRIAL)]
    share_a_scale = len({variant.plan.design.scale for variant in variants}) == 1
    return [
        name
        for name in dict.fromkeys([_headline(study, variants), *_CANDIDATES.split()])
        if share_a_scale or MEASURES[name].kind != "effect" or name == "smd_mean"
    ]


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


def amounts_of(choices: list[str]) -> tuple[list[float], str] | None:
    """The choices as numbers, with the one unit that they are in, if they can be."""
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


def held_choices(centre: Variant, *keys: str) -> str:
    """A sentence on the choices that are kept for every what-if key but these, if there are any."""
    held = [
        f"{setting_name(key)} {choice_name(choice)}"
        for key, choice in centre.choices.items()
        if key not in keys
    ]
    return f"With {', '.join(held)}. " if held else ""


def _against(
    centre: Variant, key: str, variants: list[Variant], measure: str, by_arm: dict[str, Contrast]
) -> Chart:
    """The differences from the baseline; or a curve, where there are numbers enough for one."""
    labels, name = [choice_name(each.choices[key]) for each in variants], capital(setting_name(key))
    caption = held_choices(centre, key)
    if len(by_arm) > MOST_SERIES:
        caption += f"The first {MOST_SERIES} arms. "
        by_arm = dict(islice(by_arm.items(), MOST_SERIES))
    if len(by_arm) == 1 and not _are_plain(variants) and (whose := next(iter(by_arm))):
        caption += f"For {whose}. "  # one series has no legend
    if len(labels) >= _LEAST_FOR_A_CURVE and (numbers := amounts_of(labels)):
        amounts, unit = numbers
        series = {arm: list(each.rows) for arm, each in by_arm.items()}
        figure = _lines(measure, amounts, series, f"{name} ({unit})" if unit else name)
        return Chart(f"{measure} by {key}", caption + ERRORS, figure)
    if len(labels) > MOST_LINES:
        caption += f"The first {MOST_LINES} choices. "
    by_arm = {arm: Contrast(*(part[:MOST_LINES] for part in each)) for arm, each in by_arm.items()}
    baseline = [each.number for each in variants].index(centre.number)
    figure = difference_chart(measure, labels[:MOST_LINES], by_arm, name, centre, baseline)
    caption += (
        "Each bar is a mean difference on the same patients, and its whisker is two Monte Carlo "
        "errors each way. On the right is each choice's result, and its difference."
    )
    return Chart(f"{measure} by {key}", caption, figure)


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
    cells: Any = np.empty(len(variants), object)
    arm, cells[:] = _main_rows(study, centre, variants, measure)
    cells = cells.reshape(len(labels(pair[0])), -1)
    down, across = pair
    if len(cells) < cells.shape[1]:  # the key with more choices goes down the page
        down, across, cells = across, down, cells.T
    values, errors = (
        each.reshape(cells.shape) for each in values_and_errors(list(cells.ravel()), measure)
    )
    # If only one of the keys moves the measure, that key's own chart has said it all.
    spreads = (np.fmax.reduce(values, axis) - np.fmin.reduce(values, axis) for axis in (0, 1))
    if not all((spread > 1.5 * errors.max() + 1e-9).any() for spread in spreads):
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
        f"{measure} by {down} and {across}", whose + held_choices(centre, *pair) + caption, figure
    )


def _main_rows(
    study: Study, centre: Variant, variants: list[Variant], measure: str
) -> tuple[str | None, list[Row | None]]:
    """The one arm or hypothesis that a heat map is of, if any, and its row in each variant."""
    main = centre.plan.design.arms[study.main_arm(centre)]
    if _are_plain(variants):
        arm = _arms(variants, measure)[0] and main
        return arm, [study.row(variant, arm) for variant in variants]
    own = [each for each in _headlines(study, variants) if each.measure == measure]
    headline = next((each for each in own if each.of and each.of[0] == main), own[0])
    return headline.whose, [headline.row_in(Side(study, each)) for each in variants]


def _write_cells(axes: Any, cells: Any, shades: Any, measure: str) -> None:
    row: Row | None
    for (y, x), row in np.ndenumerate(cells):
        text = "\n".join(rounded(row, measure)) if row and row[measure] is not None else ""
        colour = "white" if text and shades[y, x] > 0.62 else "black"
        axes.text(x, y, text, ha="center", va="center", color=colour, size=10 - cells.shape[1] // 3)
