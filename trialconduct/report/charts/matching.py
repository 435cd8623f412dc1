"""How close the pairs are, and how many patients have no partner, as enrollment goes on."""

from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib.figure import Figure

from trialconduct.randomizers.matching import TENTHS, Matching
from trialconduct.report.charts.drawing import (
    DASHES,
    ERRORS,
    MOST_SERIES,
    Chart,
    add_legend,
    label_numbers,
    new_chart,
    series_style,
    values_and_errors,
)
from trialconduct.report.words import choice_name
from trialconduct.scenario.load import Variant
from trialconduct.study.results import Study
from trialconduct.study.summary import SummaryRow


def matching_charts(study: Study, centre: Variant) -> Iterator[Chart]:
    """Match quality and the reservoir, with a line for each variant that matches differently."""
    variants = sorted(study.scenario.variants, key=lambda each: each is not centre)
    rows = [study.rows_of(v)[0] for v in variants if issubclass(v.plan.randomizer, Matching)]
    # Variants that differ only in their outcomes make the same pairs.
    distinct: dict[tuple[float, float], SummaryRow] = {}
    for row in rows:
        if row.get("reservoir_10") is not None:  # an earlier version did not save it
            distinct.setdefault((row["pair_distance"], row["reservoir_max"]), row)
    if not (rows := list(distinct.values())):
        return
    cut = f"The first {MOST_SERIES} variants. " if len(rows) > MOST_SERIES else ""
    rows = sorted(rows[:MOST_SERIES], key=lambda row: row["variant"])
    keys = [key for key in centre.choices if len({str(row[key]) for row in rows}) > 1]
    lines = {", ".join(choice_name(row[key]) for key in keys): row for row in rows}
    yield Chart(
        "match quality over enrollment",
        "For each tenth of the patients, the share of random pairs that are closer than their "
        f"final pairs. Less is better, and 50 is no better than chance. {cut}{ERRORS}",
        _over_enrollment("Match quality", "pair_percentile", "Percentile of distance", lines, -5),
    )
    yield Chart(
        "reservoir over enrollment",
        f"The patients who are randomized but have no partner yet. {cut}{ERRORS}",
        _over_enrollment("The reservoir", "reservoir", "Patients unmatched", lines, 0),
    )


def _over_enrollment(
    title: str, stem: str, unit: str, lines: Mapping[str, SummaryRow], shift: int
) -> Figure:
    """`shift` moves a point from the end of its tenth, so that a mean stands in the middle."""
    figure, axes = new_chart(f"{title} as enrollment goes on")
    for number, (label, row) in enumerate(lines.items()):
        values, errors = zip(
            *(values_and_errors([row], f"{stem}_{share}") for share in TENTHS), strict=True
        )
        shares, style = [share + shift for share in TENTHS], series_style(number)
        axes.errorbar(
            shares, np.ravel(values), np.ravel(errors), label=label, ls=DASHES[number], **style
        )
    axes.set(xlabel="Percent of the patients randomized", ylabel=unit, xlim=(0, 103))
    axes.update_datalim([(0, 0)])
    axes.autoscale(axis="y")
    label_numbers(axes.yaxis)
    add_legend(figure, axes)
    return figure
