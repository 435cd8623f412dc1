"""Warnings for a trial whose test rejects more often than its level says."""

import math
from collections.abc import Iterator

from trialconduct.core.units import NEVER
from trialconduct.plan.plan import Plan
from trialconduct.stats.exact_size import exact_sizes, log_rank_sizes
from trialconduct.stats.quantiles import critical_value
from trialconduct.stats.risk_scores import SCALES

# Discrete data miss their level by a little either way.
_TOLERATED = 1.25
# With this many of the rarer outcome expected on the smaller arm, the test is sound.
_ENOUGH_OUTCOMES, _ENOUGH_EVENTS = 150, 25


def wald_test_notes(plan: Plan, risks: tuple[float, float]) -> Iterator[str]:
    """A warning for each arm whose Wald test is liberal at its planned size.

    `risks` are those of the binary outcome on control, and on the arm under the null.
    """
    design, risk = plan.design, risks[0]
    if design.is_single_arm or design.test != "model":
        return
    critical, nominal = critical_value(design.level, math.inf), (1 - design.level) / 2
    for arm in plan.arms:
        outcomes = _planned_outcomes(plan, arm)
        treated = round(outcomes * design.share_of(arm))
        controls = round(outcomes) - treated
        if not 0 < min(controls, treated) * min(risk, 1 - risk) < _ENOUGH_OUTCOMES:
            continue
        sizes = exact_sizes(controls, treated, risks, SCALES[design.scale], design.null, critical)
        if (size := max(sizes[side] for side in design.tested_sides)) > _TOLERATED * nominal:
            balance = "Equal arms, more" if design.share_of(arm) != 0.5 else "More"
            null = "At the margin, with" if design.null else "With no effect,"
            yield (
                f"The Wald test rejects too often here. {null} a risk of {risk:.3g} and "
                f"{controls:,} against {treated:,} patients, it rejects on one side in {size:.1%} "
                f"of trials, where the level allows {nominal:.1%}. Power is overstated too. "
                f"{balance} patients or `analysis.test: score` bring it nearer its level."
            )


def log_rank_notes(plan: Plan) -> Iterator[str]:
    """A warning for each arm whose log-rank test is skewed by unequal arms and few events."""
    design, events = plan.design, plan.end.event_target
    if (
        design.outcome != "survival"
        or not events
        or plan.randomization_test
        or design.is_single_arm
    ):
        return
    critical, nominal = critical_value(design.level, math.inf), (1 - design.level) / 2
    for arm in plan.arms:
        share, ratio = design.share_of(arm), math.exp(design.null)
        share = share * ratio / (share * ratio + 1 - share)  # of the events, under the null
        if design.share_of(arm) == 0.5 or events * min(share, 1 - share) >= _ENOUGH_EVENTS:
            continue
        sizes = log_rank_sizes(events, share, critical)
        if (size := max(sizes[side] for side in design.tested_sides)) > _TOLERATED * nominal:
            yield (
                f"With unequal arms and only {events} events, the log-rank test rejects too often: "
                f"under the null, on one side in about {size:.1%} of trials, where the level "
                f"allows {nominal:.1%}. Equal arms or more events bring it nearer its level."
            )


def _planned_outcomes(plan: Plan, arm: int) -> float:
    """In the arm's comparison, were all arms open throughout. 0 if no cap or last look says."""
    design = plan.design
    pair = (design.weights[0] + design.weights[arm]) / sum(design.weights)
    patients = min(
        (design.most_patients or math.inf) * pair,
        (plan.arms[arm].max_patients or math.inf) / design.share_of(arm),
    )
    outcomes = min(patients * (1 - plan.dropout_in(arm)), plan.end.look.outcomes)
    return outcomes if outcomes < NEVER else 0
