"""The sites that are open over time, and each country's patients."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from trialconduct.plan.network import Network
from trialconduct.report.charts.drawing import (
    COLOURS,
    DASHES,
    MOST_SERIES,
    Chart,
    add_legend,
    label_numbers,
    new_chart,
)
from trialconduct.report.charts.time_axis import label_time
from trialconduct.report.text import months, plural
from trialconduct.scenario.load import Variant
from trialconduct.stats.arrays import Floats, Ints
from trialconduct.study.enrollment_curves import Enrollment, days_spanned
from trialconduct.study.summary import PERCENTILES


def site_charts(trials: list[Enrollment], variant: Variant) -> Iterator[Chart]:
    """Those that the variant has countries for, or sites that open late or close."""
    network = variant.plan.network
    if len(network.countries) > 1:
        yield _by_country(trials, variant)
    come_and_go = any(
        each.opened.any() or np.isfinite(_closing_days(each, network)).any() for each in trials
    )
    if len(network.names) > 1 and come_and_go:
        yield _sites_open(trials, variant)


def _by_country(trials: list[Enrollment], variant: Variant) -> Chart:
    network, days = variant.plan.network, days_spanned(trials)
    country_of, counts = np.array(network.country_of), {}
    for number, name in enumerate(network.countries):
        own = (each.days[country_of[each.sites] == number] for each in trials)
        counts[name] = np.array([np.searchsorted(each, days, "right") for each in own])
    caption = _how_to_read(trials)
    if len(counts) > MOST_SERIES:
        by_size = sorted(counts, key=lambda name: -counts[name][:, -1].mean())
        rest = [counts.pop(name) for name in by_size[MOST_SERIES - 1 :]]
        counts[f"The other {len(rest)} together"] = np.sum(rest, axis=0)
    figure, axes = new_chart("Patients randomized, by country")
    for number, (name, of_country) in enumerate(counts.items()):
        _draw_range(axes, days, of_country, number, name)
    _label(axes, days, variant)
    add_legend(figure, axes)
    return Chart("enrollment by country", caption, figure)


def _sites_open(trials: list[Enrollment], variant: Variant) -> Chart:
    days, (figure, axes) = days_spanned(trials), new_chart("Sites over time")
    are_open, have_enrolled = [], []
    for each in trials:
        closed = _closing_days(each, variant.plan.network)[:, None]
        are_open.append(((each.opened[:, None] <= days) & (days < closed)).sum(axis=0))
        first_patients = np.sort(each.days[np.unique(each.sites, return_index=True)[1]])
        have_enrolled.append(np.searchsorted(first_patients, days, "right"))
    _draw_range(axes, days, np.array(are_open), 0, "Open")
    _draw_range(axes, days, np.array(have_enrolled), 1, "Have randomized a patient")
    _label(axes, days, variant)
    add_legend(figure, axes)
    caption = f"A site counts as open until its own closing date or cap. {_how_to_read(trials)}"
    return Chart("sites open", caption, figure)


def _closing_days(trial: Enrollment, network: Network) -> Floats:
    """By site: its closing date, or the day of the patient who fills it or its country."""
    closed = np.array(network.closing_days or [np.inf] * len(network.names))
    for _, cap, sites in network.caps():
        if len(days := trial.days[np.isin(trial.sites, sites)]) >= cap:
            closed[sites] = np.minimum(closed[sites], days[-1])
    return closed


def _draw_range(axes: Axes, days: Floats, counts: Ints, series: int, label: str) -> None:
    low, median, high = np.percentile(counts, PERCENTILES, axis=0)
    x, colour = days * months(1), COLOURS[series]
    axes.plot(x, median, color=colour, ls=DASHES[series], label=label)
    axes.fill_between(x, low, high, color=colour, alpha=0.14, lw=0)


def _label(axes: Axes, days: Floats, variant: Variant) -> None:
    axes.set_ylim(0, None)
    label_numbers(axes.yaxis)
    label_time(axes, variant.plan.start, months(days[-1]))


def _how_to_read(trials: list[Enrollment]) -> str:
    return (
        "A line is the median, and its shading holds four trials in five. From the first "
        f"{plural(len(trials), 'trial')}, stops included."
    )
