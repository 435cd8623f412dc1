"""Enrollment over time, and how large and long trials turn out."""

import math
from collections.abc import Iterator

import numpy as np

from trialconduct.report.charts.drawing import (
    COLOURS,
    DASHES,
    ERRORS,
    MOST_SERIES,
    Chart,
    add_legend,
    label_numbers,
    new_chart,
)
from trialconduct.report.charts.sites import site_charts
from trialconduct.report.charts.time_axis import label_time
from trialconduct.report.text import months, plural
from trialconduct.report.words import capital, choice_name, setting_name, title_of
from trialconduct.scenario.load import Variant
from trialconduct.stats.arrays import Floats
from trialconduct.study.comparisons import along
from trialconduct.study.delays import starts_later
from trialconduct.study.enrollment_curves import Enrollment, days_spanned, enrollments
from trialconduct.study.results import Study


def calendar_charts(study: Study, centre: Variant) -> Iterator[Chart]:
    """Charts of enrollment, of when trials end, and of their sizes and lengths if those vary."""
    size = "blocks_used" if centre.plan.n_of_1 else "randomized_total"
    if not centre.plan.n_of_1 and study.rows_of(centre)[0][size]:
        if study.is_repeatable:
            trials = enrollments(study, centre)
            yield fan(trials, centre)
            yield from site_charts(trials, centre)
        enrolled, ended = (
            study.of_trials(centre, f"{each}_days") for each in ("enrollment", "duration")
        )
        # With no wait for outcomes, this is the chart of the final answer over again.
        is_new = centre.plan.is_enrollment_alone or not np.array_equal(enrolled, ended)
        chart = finishing(study, centre, "enrollment_days", "Chance that enrollment has ended")
        yield chart._replace(is_telling=chart.is_telling and is_new)
    sizes = list(_histogram("size", title_of(size), study.of_trials(centre, size)))
    if centre.plan.is_enrollment_alone:
        yield from sizes
        return
    yield finishing(study, centre, "duration_days", "Chance of the final answer by then")
    yield from sizes
    days = study.of_trials(centre, "duration_days")
    yield from _histogram("duration", "Months to the final analysis", days * months(1))


def fan(trials: list[Enrollment], variant: Variant) -> Chart:
    """The median number randomized by each month, with bands for 50% and 90% of trials."""
    days = days_spanned(trials)
    counts = np.array([np.searchsorted(each.days, days, "right") for each in trials])
    figure, axes = new_chart("Patients randomized over time")
    x = days * months(1)
    for share, shade in ((90, 0.16), (50, 0.3)):
        band = np.percentile(counts, [50 - share / 2, 50 + share / 2], axis=0)
        axes.fill_between(
            x, *band, color=COLOURS[0], alpha=shade, lw=0, label=f"{share}% of trials"
        )
    # Two errors of a median, by the order statistics that lie that far from the middle.
    reach = min(1 / np.sqrt(len(trials)), 0.5)
    low, median, high = np.quantile(counts, [0.5 - reach, 0.5, 0.5 + reach], axis=0)
    errors = median - low, high - median
    axes.errorbar(
        x, median, errors, errorevery=(30, 40), color=COLOURS[0], capsize=2.5, label="Median"
    )
    axes.set_ylim(0, None)
    label_time(axes, variant.plan.start, x[-1])
    label_numbers(axes.yaxis)
    add_legend(figure, axes)
    caption = f"From the first {plural(len(trials), 'trial')}, stops included. {ERRORS}"
    return Chart("enrollment", caption, figure)


def finishing(study: Study, centre: Variant, measure: str, title: str) -> Chart:
    """The share of trials in which `measure`, a number of days, has passed by each month.

    It has a line for each choice of the what-if key that moves the measure most.
    """

    def spread(key: str) -> float:
        name = "trial_days" if centre.plan.others and measure == "duration_days" else measure
        means = [study.trial_row(each)[name] or 0 for each in along(study.scenario, centre, key)]
        return float(np.ptp(means))

    key = max(centre.choices, key=spread, default=None)
    variants = along(study.scenario, centre, key) if key and spread(key) else [centre]
    stride = math.ceil(len(variants) / MOST_SERIES)
    variants = variants[::stride]
    ends = [
        (np.sort(study.of_trials(each, measure)) + starts_later(each.plan, centre.plan)) * months(1)
        for each in variants
    ]
    last = max(
        np.quantile(study.of_trials(each, "duration_days") * months(1), 0.995) for each in variants
    )
    if all(np.isfinite(each).all() for each in ends):
        last = max(np.quantile(each, 0.995) for each in ends)
    x = np.linspace(0, max(last, 0.1) * 1.08, 400)
    figure, axes = new_chart(title)
    for number, (variant, each) in enumerate(zip(variants, ends, strict=True)):
        share = np.searchsorted(each, x, "right") / max(len(each), 1)
        error = 2 * np.sqrt(share * (1 - share) / max(len(each), 1))
        label = choice_name(variant.choices[key]) if key else ""
        axes.plot(x, 100 * share, color=COLOURS[number], ls=DASHES[number], label=label)
        band = 100 * np.clip([share - error, share + error], 0, 1)
        axes.fill_between(x, *band, color=COLOURS[number], alpha=0.2, lw=0)
    axes.set_ylim(-2, 102)
    label_time(axes, centre.plan.start, x[-1])
    label_numbers(axes.yaxis, "reject")
    add_legend(figure, axes, key and capital(setting_name(key)))
    name = f"chance by month of {measure.removesuffix('_days')}"
    caption = "Shading is two Monte Carlo errors each way."
    if any(row["timed_out"] for variant in variants for row in study.rows_of(variant)):
        counted = "never counts as ended" if measure == "enrollment_days" else "is analyzed then"
        caption += f" A trial that the time limit cuts off {counted}."
    return Chart(name, caption, figure, not all(map(_hardly_varies, ends)))


def _hardly_varies(values: Floats) -> bool:
    """Whether nearly all the values are within half a percent of their median."""
    return not len(values) or bool(np.isclose(values, np.median(values), rtol=0.005).mean() > 0.98)


def _histogram(name: str, title: str, values: Floats) -> Iterator[Chart]:
    if not len(values) or np.ptp(values) < 1e-6:
        return
    low, high = values.min(), values.max()
    edges = np.linspace(low, high, 25)
    if (values == values.round()).all():  # each bin gets as many whole numbers
        width = np.ceil((high - low + 1) / 24)
        edges = high + 0.5 - width * np.arange(np.ceil((high - low + 1) / width), -1, -1)
    share = np.histogram(values, edges)[0] / len(values)
    figure, axes = new_chart(title, 3.2)
    middles, error = (edges[1:] + edges[:-1]) / 2, 2 * np.sqrt(share * (1 - share) / len(values))
    axes.stairs(100 * share, edges, fill=True, color=COLOURS[5])
    axes.errorbar(
        middles[share > 0],
        100 * share[share > 0],
        100 * error[share > 0],
        ls="",
        color="#333",
        lw=1,
    )
    axes.set(ylabel="Share of trials", xlabel=title.split()[0], ylim=(0, None))
    label_numbers(axes.xaxis)
    label_numbers(axes.yaxis, "reject")
    yield Chart(f"distribution of {name}", ERRORS, figure, not _hardly_varies(values))
