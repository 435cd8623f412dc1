"""The chance that each of a trial's hypotheses is rejected, and that any or all are."""

from collections.abc import Iterator

import numpy as np

from trialconduct.report.charts.drawing import (
    COLOURS,
    ERRORS,
    MOST_LINES,
    Chart,
    Row,
    add_legend,
    label_numbers,
    new_chart,
    values_and_errors,
    wrapped,
    write_beside,
)
from trialconduct.report.hypotheses import sharing, tested
from trialconduct.report.words import rounded
from trialconduct.scenario.load import Variant
from trialconduct.study.hypotheses import has_family
from trialconduct.study.results import Study

_TOGETHER = {
    "reject_any": "At least one",
    "reject_all": "All of them",
    "familywise_error": "A true null",
}


def hypothesis_charts(study: Study, centre: Variant) -> Iterator[Chart]:
    """A bar for each hypothesis, and then for them together; none unless there are several."""
    if not has_family(centre.plan) or len(hypotheses := tested(study, centre)) == 1:
        return
    shown, first = hypotheses[:MOST_LINES], hypotheses[0].row
    together = {label: name for name, label in _TOGETHER.items() if first[name] is not None}
    labels = [each.name + " (no effect)" * each.is_null for each in shown] + list(together)
    rows: list[Row] = [each.row for each in shown]
    rows += [
        {"reject": first[name], "reject_mcse": first[f"{name}_mcse"]} for name in together.values()
    ]
    figure, axes = new_chart("Chance that each hypothesis is rejected", 1.2 + 0.36 * len(labels))
    places = np.arange(len(labels)) + 0.4 * (np.arange(len(labels)) >= len(shown))
    values, errors = values_and_errors(rows, "reject")
    own, joint = slice(len(shown)), slice(len(shown), None)
    axes.barh(places[own], values[own], 0.6, xerr=errors[own], color=COLOURS[5], label="Rejected")
    axes.barh(places[joint], values[joint], 0.6, xerr=errors[joint], color="#bbb")
    caption = [sharing(centre.plan).replace("They", "The hypotheses"), ERRORS]
    if centre.plan.multiplicity:
        alone, _ = values_and_errors(rows[own], "reject_unadjusted")
        label = "With all of alpha"
        axes.plot(alone, places[own], "D", color=COLOURS[1], ms=6, label=label, clip_on=False)
    for place, row in zip(places, rows, strict=True):
        write_beside(axes, place, rounded(row, "reject")[0])
    axes.set_yticks(places, [wrapped(label, 22) for label in labels])
    axes.set(xlim=(0, 100), ylim=(places[-1] + 0.6, -0.6))
    axes.grid(False, axis="y")
    label_numbers(axes.xaxis, "reject")
    add_legend(figure, axes)
    caption += [f"The first {MOST_LINES} hypotheses."] if len(hypotheses) > len(shown) else []
    yield Chart("hypotheses", " ".join(caption), figure)
