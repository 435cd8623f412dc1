"""The milestones on a timeline, and the what-ifs ranked by the weeks that they cost."""

from collections.abc import Iterator

import numpy as np

from trialconduct.core.units import TICKS_PER_DAY
from trialconduct.measures.milestones import deadline_column
from trialconduct.report.charts.drawing import (
    COLOURS,
    ERRORS,
    MOST_LINES,
    MOST_SERIES,
    Chart,
    add_legend,
    label_numbers,
    new_chart,
    series_style,
    wrapped,
)
from trialconduct.report.charts.time_axis import label_time
from trialconduct.report.milestones import TO_ITS_END, WITH_STOPS, on_outcome, shown_timings
from trialconduct.report.text import fixed, months
from trialconduct.report.words import capital, change_name, milestone_name, single_choice
from trialconduct.scenario.load import Variant
from trialconduct.study.comparisons import single_changes
from trialconduct.study.delays import shifts, starts_later
from trialconduct.study.hypotheses import outcome_with
from trialconduct.study.milestones import Calendar, calendars
from trialconduct.study.results import Study


def milestone_charts(study: Study, centre: Variant) -> Iterator[Chart]:
    """For a scenario in which dates or money are at stake."""
    if centre.plan.is_about_operations or calendars(study, centre)[0].to_end:
        yield from _timeline(study, centre)
        yield from _ranking(study, centre)


def _name(milestone: str, calendar: Calendar, outcome: str) -> str:
    return milestone_name(milestone) + on_outcome(milestone, calendar, outcome)


def _timeline(study: Study, centre: Variant) -> Iterator[Chart]:
    others, left_out = single_changes(study.scenario, centre, MOST_SERIES - 1)
    variants = {"As planned": centre} | {single_choice(key, each): each for key, each in others}
    shown = [calendars(study, each)[0] for each in variants.values()]
    timings = [{_name(t.milestone, own, t.outcome): t for t in shown_timings(own)} for own in shown]
    if not (names := list(dict.fromkeys(name for own in timings for name in own))):
        return
    title = f"Milestones, {TO_ITS_END}" if shown[0].to_end else "Milestones"
    figure, axes = new_chart(title, 1.1 + len(names) * (0.2 + 0.11 * len(variants)))
    spans = [
        np.array([own[name][2:5] if name in own else [np.nan] * 3 for name in names]).T
        + starts_later(variant.plan, centre.plan)
        for own, variant in zip(timings, variants.values(), strict=True)
    ]
    deadlines = {each: each.tick / TICKS_PER_DAY for each in centre.plan.deadlines}
    known = np.array([0, 1, *deadlines.values(), *np.ravel(spans)])
    first, last = known[np.isfinite(known)].min(), 1.04 * known[np.isfinite(known)].max()
    for number, (label, span) in enumerate(zip(variants, spans, strict=True)):
        early, median, late = np.minimum(span, 2 * last) * months(1)
        places = np.arange(len(names)) + 0.7 * ((number + 0.5) / len(variants) - 0.5)
        ranges = median - early, late - median
        axes.errorbar(median, places, xerr=ranges, ls="", label=label, **series_style(number))
    for deadline, day in deadlines.items():
        outcome = outcome_with(centre.plan, deadline_column(deadline.name)) or ""
        if (name := _name(deadline.milestone, shown[0], outcome)) in names:
            place = names.index(name)
            axes.vlines(months(day), place - 0.48, place + 0.48, color="black", lw=2)
    axes.set_yticks(range(len(names)), [wrapped(name, 20) for name in names])
    axes.set_ylim(len(names) - 0.5, -0.5)
    label_time(axes, centre.plan.start, months(last), months(first))
    add_legend(figure, axes)
    caption = (
        "A mark is the median, and its bar holds four trials in five: it is no Monte Carlo error."
    )
    caption += " A black upright is a deadline." if deadlines else ""
    caption += " A bar that runs off the edge has no end." if np.isinf(spans).any() else ""
    caption += f" {left_out} more choices are in the saved tables." if left_out else ""
    yield Chart("milestones", caption, figure)


def _ranking(study: Study, centre: Variant) -> Iterator[Chart]:
    others, left_out = single_changes(study.scenario, centre, MOST_LINES)
    weeks = {
        change_name(key, variant, centre): np.array(
            [shift.days_later("last_patient") for shift in shifts(study, variant, centre)], float
        )
        / 7
        for key, variant in others
    }
    known = (label for label in weeks if not np.isnan(weeks[label][0, 0]))
    if not (labels := sorted(known, key=lambda label: -weeks[label][0, 0])):
        return
    if not any(np.nan_to_num(weeks[label][:, 0]).any() for label in labels):
        return
    ways = min(len(weeks[label]) for label in labels)
    figure, axes = new_chart(
        "Weeks that each change costs, to the last patient in",
        1.5 + len(labels) * (0.3 + 0.15 * ways),
    )
    for way in range(-ways, 0):
        means, errors = np.array([weeks[label][way] for label in labels]).T
        places = np.arange(len(labels)) + 0.7 * ((way + ways + 0.5) / ways - 0.5)
        label = capital([TO_ITS_END, WITH_STOPS][way])
        bars = axes.barh(
            places,
            means,
            0.66 / ways,
            xerr=2 * np.nan_to_num(errors),
            label=label,
            color=COLOURS[way + ways],
            hatch="///" * (way + ways),
            edgecolor="white",
            lw=0,
        )
        axes.bar_label(bars, [fixed(mean, 1) for mean in means], padding=3, size=9.5)
    axes.axvline(0, color="black", lw=1)
    axes.set_yticks(range(len(labels)), [wrapped(label, 24, 3) for label in labels])
    axes.set(ylim=(len(labels) - 0.5, -0.5), xlabel="Weeks later (below 0: sooner)")
    axes.use_sticky_edges = False
    axes.margins(x=0.2)
    label_numbers(axes.xaxis)
    add_legend(figure, axes)
    cut = f" {left_out} more choices are in the saved tables." if left_out else ""
    yield Chart("weeks by change", f"Means, on the same patients. {ERRORS}{cut}", figure)
