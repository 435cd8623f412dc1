"""What a trial concludes: whether it rejects, for which side, and whether that is true."""

import math

import numpy as np

from trialconduct.core.estimate import Estimate, FullEstimate
from trialconduct.core.rows import Row
from trialconduct.measures.definition import Measure, only_if
from trialconduct.plan.effects import VaryingEffect
from trialconduct.plan.finished import (
    FinishedArm,
    Values,
)
from trialconduct.plan.plan import Plan
from trialconduct.stats.quantiles import critical_value

MEASURES = (
    Measure(
        "reject_at_stop",
        "share",
        "Null rejected at the stop",
        "null rejected at the look that stopped the trial, else at the end",
    ),
    Measure("reject", "share", "Null rejected in the end", "null rejected in the final analysis"),
    Measure("reversal_lost", "share", "  rejection lost", "rejected at the stop but not finally"),
    Measure(
        "reversal_gained", "share", "  rejection gained", "rejected finally but not at the stop"
    ),
    Measure(
        "benefit",
        "share",
        "Benefit shown",
        "null finally rejected in favour of the arm; empty if nothing says which way is better",
    ),
    Measure("harm", "share", "Harm shown", "null finally rejected against the arm"),
    Measure("not_trivial", "share", "Not trivial", "trivial effects are finally ruled out"),
    Measure(
        "not_meaningful",
        "share",
        "Not meaningful",
        "meaningful effects are finally ruled out; it can hold together with `not_trivial`",
    ),
    Measure("inconclusive", "share", "Inconclusive", "neither is finally ruled out"),
    Measure(
        "inconclusive_after_stop",
        "share",
        "  after a conclusive stop",
        "conclusive at the stop, inconclusive once the overrun came in",
    ),
    Measure(
        "false_discovery",
        "share",
        "False discoveries",
        "of the *not trivial* conclusions, those whose drawn effect was trivial",
    ),
    Measure(
        "false_confirmation",
        "share",
        "False confirmations",
        "of the *not meaningful* conclusions, those whose drawn effect was meaningful",
    ),
)


def rejections(plan: Plan, arm: FinishedArm) -> Row:
    """Whether the null is rejected at the stop and in the end, if no monitor has its own test."""
    # A monitor that judges the interval against regions is contradicted only by a chosen test.
    prefers_interval = arm.monitoring.regions is not None and plan.design.test == "model"
    return {
        "reject_at_stop": rejects(plan, arm.at_stop.estimate, prefers_interval),
        "reject": rejects(plan, arm.final.estimate, prefers_interval),
    }


def rejects(plan: Plan, estimate: Estimate, prefers_interval: bool = False) -> Values:
    """By the score test where there is one, unless an interval is preferred and is finite."""
    design, has_no_score = plan.design, np.isnan(_score_of(estimate))
    by_interval = has_no_score | (prefers_interval & estimate.informative)
    by_score = estimate.passes(critical_value(design.level, math.inf), design.alternative)
    excludes_null = FullEstimate.of(estimate, null=design.null).rejects(design.alternative)
    return np.where(by_interval, excludes_null, by_score)


def reversals(row: Row) -> Row:
    """Whether the overrun undid a rejection, or brought one about."""
    at_stop, in_the_end = row["reject_at_stop"], row["reject"]
    return {"reversal_lost": at_stop > in_the_end, "reversal_gained": in_the_end > at_stop}


def false_conclusions(plan: Plan, arm: FinishedArm, row: Row) -> Row:
    """With an effect that is drawn for each trial: whether a region was wrongly ruled out."""
    regions, errors = arm.monitoring.regions, {}
    if (
        regions is None
        or isinstance(plan.effects[arm.arm], float | VaryingEffect)
        or "true_effect" not in row
    ):
        return {}
    for error, conclusion, is_in_region in (
        ("false_discovery", "not_trivial", regions.is_trivial),
        ("false_confirmation", "not_meaningful", regions.is_meaningful),
    ):
        if conclusion in row:
            errors[error] = only_if(row[conclusion], is_in_region(row["true_effect"]))
    return errors


def with_direction(plan: Plan, estimate: Estimate, row: Row) -> Row:
    """The row, with its rejection split into benefit and harm by the final statistic's side."""
    if not plan.benefit_side:
        return row
    score = _score_of(estimate)
    z = np.where(np.isnan(score), (estimate.value - plan.design.null) / estimate.se, score)
    is_rejected, is_worse = np.asarray(row["reject"], bool), z * plan.benefit_side < 0
    row = {"benefit": is_rejected & ~is_worse, "harm": is_rejected & is_worse} | row
    # A monitor knows the good side only if the protocol states it.
    if "stopped_for_efficacy" in row:
        row["stopped_for_efficacy"] = np.where(is_worse, False, row["stopped_for_efficacy"])
    return row


def _score_of(estimate: Estimate) -> Values:
    return math.nan if estimate.score is None else estimate.score
