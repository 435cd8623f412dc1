"""What the committee changed, and what came too late, under each choice of a what-if."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.figure import Figure

from trialconduct.report.charts.drawing import (
    ERRORS,
    MOST_SERIES,
    Chart,
    add_legend,
    bar_style,
    label_numbers,
    new_chart,
    values_and_errors,
    wrapped,
    write_beside,
)
from trialconduct.report.charts.what_if import held_choices
from trialconduct.report.headlines import Headline, Side, headlines
from trialconduct.report.words import capital, choice_name, kind_of, rounded, setting_name
from trialconduct.scenario.load import Variant
from trialconduct.stats.arrays import Floats
from trialconduct.study.comparisons import along
from trialconduct.study.results import Study

_LATE = ("resized_too_late", "changed_too_late")
_DECIDED = ("resized", "extended", "restricted", "reweighted")
_DROPPED = ("dropped_arm_patients", "dropped_arm_patients_late")
_POPULATIONS = ("reject_all_comers", "reject_subgroup")
# By each chart's name: its title, its measures, and those of which one must be above 0.
_CHARTS = {
    "dropped patients": ("Patients on arms that are dropped", _DROPPED, _DROPPED),
    "changes": ("How often the trial is changed", (*_DECIDED, *_LATE), (*_DECIDED, *_LATE)),
    "size asked for": (
        "Patients asked for, and randomized",
        ("patients_wanted", "randomized_total"),
        ("patients_wanted",),
    ),
    "arms kept": ("How often each arm is kept", ("kept",), ("kept",)),
    "populations": ("Where benefit is shown", _POPULATIONS, _POPULATIONS),
}
_MOST_CHOICES = 8


def adaptation_charts(study: Study, centre: Variant) -> Iterator[Chart]:
    """Charts against the what-if key that most moves what the calendar costs, if there is one."""
    if not any(each.plan.can_change for each in study.scenario.variants):
        return
    key = max(centre.choices, key=lambda each: _effect_of(study, centre, each), default=None)
    variants = along(study.scenario, centre, key) if key else [centre]
    sides = [Side(study, each) for each in variants[:_MOST_CHOICES]]
    labels = [choice_name(each.variant.choices[key]) if key else "" for each in sides]
    caption = f"The first {_MOST_CHOICES} choices. " if len(variants) > len(sides) else ""
    caption += held_choices(centre, key or "") + ERRORS
    known = headlines(sides)
    for name, (title, measures, needed) in _CHARTS.items():
        series = [each for each in known if each.measure in measures][:MOST_SERIES]
        if any(np.nansum(_values(each, sides)[0]) for each in series if each.measure in needed):
            figure = _bars(title, series, sides, labels, capital(setting_name(key or "")))
            yield Chart(name, caption, figure)


def _effect_of(study: Study, centre: Variant, key: str) -> list[float]:
    """How far this key moves what comes late and, should that tie, what is decided."""
    sides = [Side(study, each) for each in along(study.scenario, centre, key)]
    return [
        sum(float(np.ptp(np.nan_to_num(_values(Headline(name), sides)[0]))) for name in measures)
        for measures in ((*_LATE, *_DROPPED), _DECIDED)
    ]


def _values(headline: Headline, sides: Sequence[Side]) -> tuple[Floats, Floats]:
    values, errors = values_and_errors(list(map(headline.row_in, sides)), headline.measure)
    return values, errors


def _bars(
    title: str, series: Sequence[Headline], sides: Sequence[Side], labels: list[str], setting: str
) -> Figure:
    """A group of bars for each design, with each bar's value in a column on the right."""
    title = title if len(series) > 1 else series[0].title  # one series has no legend
    figure, axes = new_chart(title, max(1.2 + len(sides) * (0.18 + 0.2 * len(series)), 2.2))
    for number, headline in enumerate(series):
        values, errors = _values(headline, sides)
        places = np.arange(len(sides)) + 0.8 * ((number + 0.5) / len(series) - 0.5)
        label = headline.whose if headline.measure == "kept" else headline.title
        height = min(0.75 / len(series), 0.55)
        axes.barh(places, values, height, xerr=errors, label=label, **bar_style(number))
        for place, row in zip(places, map(headline.row_in, sides), strict=True):
            text = rounded(row, headline.measure)[0] if row else "does not apply"
            write_beside(axes, place, text)
    axes.set_yticks(range(len(labels)), [wrapped(label, 16) for label in labels])
    axes.set(ylim=(len(labels) - 0.5, -0.5), ylabel=wrapped(setting, 22))
    axes.set_xlim(0, 100 if kind_of(series[0].measure) == "share" else None)
    axes.grid(False, axis="y")
    label_numbers(axes.xaxis, series[0].measure)
    add_legend(figure, axes)
    return figure
