"""How near the estimates come to the truth. A ratio is kept as its logarithm here."""

import numpy as np

from trialconduct.core.estimate import Estimate
from trialconduct.core.rows import Row
from trialconduct.measures.definition import Measure, only_if
from trialconduct.plan.finished import (
    FinishedArm,
    Values,
)
from trialconduct.plan.plan import Plan

_AFTER_STOPPING = {
    "adjusted_mean": ("Bias-adjusted mean", "the bias-adjusted mean"),
    "median_by_time": ("Median, by analysis time", "median unbiased, ordering by analysis time"),
    "median_by_mean": ("Median, by sample mean", "median unbiased, ordering by sample mean"),
    "median_by_ratio": ("Median, by likelihood ratio", "median unbiased, by likelihood ratio"),
}

MEASURES = (
    Measure(
        "no_estimate",
        "share",
        "No finite estimate",
        "the final data gave no estimate; such a trial is left out of "
        "`estimate`, `bias`, `mse` and `coverage`",
    ),
    Measure("true_effect", "effect", "True effect", "the effect that was simulated"),
    Measure(
        "estimate", "effect", "Estimate", "the final estimate; for a ratio, its geometric mean"
    ),
    Measure(
        "bias", "effect", "Bias", "the final estimate less the true effect; for a ratio, logged"
    ),
    Measure("mse", "effect", "Mean squared error", "of the final estimate; for a ratio, logged"),
    Measure("coverage", "share", "Interval coverage", "the final interval holds the true effect"),
    Measure(
        "interval_width",
        "effect",
        "Interval width",
        "of the final one; for a ratio, logged",
        spread=True,
    ),
    Measure("p_value", "effect", "Randomization p-value", "two-sided, of the randomization test"),
    *(
        Measure(name + suffix, "effect", part or label, meaning or f"{words}, at the stop")
        for name, (label, words) in _AFTER_STOPPING.items()
        for suffix, part, meaning in (
            ("", "", ""),
            ("_se", "  its standard error", "its standard error, by the delta method"),
            ("_bias", "  its bias", "its bias"),
            ("_mse", "  its MSE", "its mean squared error"),
        )
    ),
)

# These are turned back from logarithms when the effect is a ratio.
EFFECTS = ("true_effect", "estimate", "lower", "upper", *_AFTER_STOPPING)


def accuracy(plan: Plan, arm: FinishedArm) -> Row:
    """The final estimate, and any that the monitors adjust for stopping, against the truth."""
    effect, estimand = _truth(plan, arm)
    row = of_estimate(arm.final.estimate, effect, estimand)
    if plan.randomization_test and plan.design.outcome != "continuous":
        del row["interval_width"]  # the model's interval says nothing of this test
    for name, (value, se) in arm.monitoring.other_estimates.items():
        row |= {name: value, f"{name}_se": se}
        if estimand is not None:
            row |= {f"{name}_bias": value - estimand, f"{name}_mse": (value - estimand) ** 2}
    return row


def of_estimate(estimate: Estimate, effect: Values | None, estimand: Values | None) -> Row:
    """One estimate's measures. `effect` and `estimand` are None where they are not known."""
    value, _, lower, upper = estimate[:4]
    row = {"estimate": value, "lower": lower, "upper": upper, "interval_width": upper - lower}
    if estimand is not None:
        row |= {"error": value - estimand, "coverage": (lower <= estimand) & (estimand <= upper)}
    if not np.all(is_finite := estimate.informative):
        row = {name: only_if(is_finite, values) for name, values in row.items()}
    if effect is not None:
        row["true_effect"] = effect if estimand is None else estimand
    return row | {"no_estimate": np.logical_not(is_finite)}


def _truth(plan: Plan, arm: FinishedArm) -> tuple[Values | None, Values | None]:
    """The arm's effect, and what its analysis aims at."""
    if not plan.truth_is_known or (plan.past and plan.past.reports):
        return None, None
    estimand = plan.estimands[arm.arm]
    return arm.effect, estimand(arm.effect) if estimand else None
