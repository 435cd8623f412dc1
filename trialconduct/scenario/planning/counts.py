"""Planning a trial of counts: what it cannot have, and how far it has got at an early look."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from trialconduct import limits
from trialconduct.core.design import Design
from trialconduct.core.errors import Key, Problem
from trialconduct.core.methods import Expectation
from trialconduct.patients.count import CountModel
from trialconduct.patients.drift import drift_on
from trialconduct.plan.plan import Plan
from trialconduct.plan.schedule import Milestone
from trialconduct.scenario.planning.effects import analyzed_range
from trialconduct.scenario.planning.pilots import information_by, longest_enrollment
from trialconduct.stats.arrays import Floats

_ENOUGH_PER_ARM = 30


def count_problems(design: Design) -> Iterator[Problem]:
    """Why the design cannot have a count as its outcome."""
    if design.outcome == "count" and design.is_single_arm:
        mend = "add a control arm, or analyze the counts as `type: continuous`"
        yield Problem(("outcome", "type"), "a count needs a control to compare with", mend)


def high_rate_problems(plan: Plan, predictors: Floats) -> Iterator[Problem]:
    """Covariates, an effect or a drift that give some patient more events than can be played."""
    model, design = plan.outcome.model, plan.design
    if not isinstance(model, CountModel):
        return
    effects = [analyzed_range(each, design)[1] for each in plan.effects]
    additions: list[tuple[Key, float]] = [
        (("outcome", "coefficients"), predictors.max()),
        (("arms", design.arms[int(np.argmax(effects))], "effect"), max(effects)),
    ]
    if drift := plan.outcome.drift:
        days = longest_enrollment(replace(plan, outcome=replace(plan.outcome, drift=[])))
        additions.append((("outcome", "drift"), drift_on(drift, np.linspace(0, days, 200)).max()))
    added = np.cumsum([size for _, size in additions])
    for (key, _), mean in zip(additions, model.means(added, 0).tolist(), strict=True):
        if mean > limits.RECURRENCES:
            what = (
                f"it gives some patients {mean:.3g} events, and at most {limits.RECURRENCES:,} fit"
            )
            yield Problem(key, what, "make it smaller; coefficients and drift add to the log rate")
            return


def count_notes(design: Design) -> Iterator[str]:
    """A warning for a trial so small that the dispersion's estimate makes Wald's test liberal."""
    per_arm = (design.most_patients or math.inf) * min(design.weights) / sum(design.weights)
    if design.outcome == "count" and design.test == "model" and per_arm < _ENOUGH_PER_ARM:
        yield (
            "With so few patients on an arm, the Wald test of a rate ratio rejects too often: with "
            "20, in about 3.1% of trials where the level allows 2.5%. `analysis.test: score` is "
            "nearer its level."
        )


def with_early_exposure(
    expectation: Expectation, plan: Plan, arm: int, ticks: Sequence[int], end: Milestone | None
) -> Expectation:
    """The expectation, allowing for what is known before anyone has finished their exposure.

    A look that comes by then is expected to have a fraction of an outcome: the one at which the
    curve of information has what that look will have.
    """
    if plan.design.outcome != "count" or not expectation.information:
        return expectation
    if not expectation.information[-1][1]:  # too small ever to give an estimate
        return expectation._replace(information=())
    counts, information = zip(*expectation.information[:2], strict=True)
    early = [tick for tick, count in zip(ticks, expectation.looks, strict=True) if count < 1]
    fractions = iter(np.interp(information_by(plan, end, arm, early), information, counts).tolist())
    return expectation._replace(
        looks=tuple(next(fractions) if count < 1 else count for count in expectation.looks),
        end=max(expectation.end, 1),
    )


def sd_of_a_count(model: CountModel, predictors: Floats) -> float:
    """That of one patient's log rate, over a whole exposure on control."""
    return math.sqrt(1 / model.means(predictors, 0).mean() + model.dispersion)
