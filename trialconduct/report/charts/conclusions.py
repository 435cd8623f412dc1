"""Power, and how conclusions change between the stop and the end."""

from collections.abc import Iterator

import numpy as np

from trialconduct.report.charts.drawing import (
    ERRORS,
    Chart,
    label_numbers,
    new_chart,
    series_style,
    values_and_errors,
    wrapped,
)
from trialconduct.report.text import plural
from trialconduct.report.words import capital, rounded, spaced
from trialconduct.scenario.load import Variant
from trialconduct.study.curves import power_curve
from trialconduct.study.hypotheses import place_of, tested_outcomes
from trialconduct.study.results import Study
from trialconduct.study.summary import mean_and_mcse


def conclusion_charts(study: Study, centre: Variant) -> Iterator[Chart]:
    """The power curve and, for each monitored outcome of no series, the stop against the end."""
    yield from power(study, centre)
    for outcome in tested_outcomes(centre.plan):
        if centre.by_outcome[outcome].plan.monitors and not centre.plan.series:
            yield stop_against_end(study, centre, outcome)


def power(study: Study, variant: Variant) -> Iterator[Chart]:
    """The chance of success against the main arm's true effect, if that can be simulated."""
    if (curve := power_curve(study, variant)) is None:
        return
    design, effect = variant.plan.design, study.rows_of(variant)[curve.arm - 1]["true_effect"]
    rows = [{"reject": share, "reject_mcse": error} for share, error in curve.rejected]
    chances, errors = values_and_errors(rows, "reject")
    figure, axes = new_chart(capital(curve.success.chance))
    axes.errorbar(curve.effects, chances, errors, **series_style(0))
    caption = (
        f"From {plural(curve.replicates, 'trial')} at each effect, with the design unchanged. "
    )
    if isinstance(variant.plan.effects[curve.arm], float):
        axes.axvline(effect, color="#555", ls=":")
        caption += "The dotted line is the scenario's effect. "
    scale = "effect" if design.scale == "difference" else spaced(design.scale)
    against = ", against the fixed value" if design.is_single_arm else ""
    axes.set(
        xlabel=wrapped(f"True {scale} of {spaced(design.arms[curve.arm])}{against}", 50),
        ylim=(-2, 102),
    )
    label_numbers(axes.xaxis)
    label_numbers(axes.yaxis, "reject")
    yield Chart("power", caption + ERRORS, figure, bool(np.ptp(chances) > errors.max()))


def stop_against_end(study: Study, variant: Variant, outcome: str) -> Chart:
    """A two-by-two table of the main arm's rejections at the stop and in the end."""
    column = study.store.columns(variant.number, study.scenario.replicates)
    arm = study.main_arm(variant)
    place = place_of(variant.plan, arm, outcome)
    on = f" on {spaced(outcome)}" if variant.plan.others else ""
    at_stop, in_the_end = (column(name)[:, place] for name in ("reject_at_stop", "reject"))
    figure, axes = new_chart(f"The conclusion{on} at the stop, and in the end", 3.3)
    changed = np.array([[0, 1], [1, 0]])
    words = [["held", "rejection lost"], ["rejection gained", "held"]]
    axes.imshow(np.where(changed[..., None], (0.99, 0.87, 0.76), (0.86, 0.92, 0.97)), aspect="auto")
    for y, x in np.ndindex(2, 2):
        share, error = mean_and_mcse(1.0 * ((at_stop == 1 - y) & (in_the_end == 1 - x)))
        value, plus_minus = rounded({"reject": share, "reject_mcse": error}, "reject")
        axes.text(
            x, y - 0.1, f"{value} {plus_minus}", ha="center", va="center", size=14, weight="bold"
        )
        axes.text(x, y + 0.2, capital(words[y][x]), ha="center", va="center")
    names = ["Null rejected", "Not rejected"]
    axes.set_xticks([0, 1], names)
    axes.set_yticks([0, 1], [name.replace(" ", "\n") for name in names])
    axes.set(xlabel="In the final analysis", ylabel="At the stop")
    axes.grid(False)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    whose = f"For {spaced(variant.plan.design.arms[arm])}. " if len(variant.plan.arms) > 1 else ""
    caption = (
        "Shares of all trials; one that never stops counts at its end. ± is one Monte Carlo error."
    )
    any_changed = bool((at_stop + in_the_end == 1).any())
    return Chart(f"stop against end{on}", whose + caption, figure, any_changed)
