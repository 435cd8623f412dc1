"""What a trial with several hypotheses concludes: on each with the others in mind, and on all."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from trialconduct.core.rows import Row
from trialconduct.core.units import TICKS_PER_DAY
from trialconduct.measures.definition import Measure, only_if
from trialconduct.measures.ending import last_tick
from trialconduct.plan.finished import Finished, FinishedArm, Values
from trialconduct.plan.plan import Plan
from trialconduct.plan.sides import sides_of, true_sides
from trialconduct.plan.success import deciding_posterior

MEASURES = (
    Measure(
        "reject_unadjusted",
        "share",
        "  with all of alpha to itself",
        "the same data would reject the null if no allowance were made for other hypotheses",
    ),
    Measure(
        "reject_any",
        "share",
        "Some hypothesis rejected",
        "at least one of the trial's hypotheses is rejected",
    ),
    Measure(
        "reject_all",
        "share",
        "Every hypothesis rejected",
        "all of the trial's hypotheses are rejected",
    ),
    Measure(
        "reject_all_comers",
        "share",
        "  in all comers",
        "with `restrict`: benefit is shown in the whole population",
    ),
    Measure(
        "reject_subgroup",
        "share",
        "  in the subgroup",
        "with `restrict`: benefit is shown in the subgroup",
    ),
    Measure(
        "given_up",
        "share",
        "Arm given up",
        "the arm was dropped, or stopped early without success on any outcome",
    ),
    Measure(
        "trial_days",
        "days",
        "Months to the trial's end",
        "from day 0 to the last final analysis of any arm and outcome",
        spread=True,
    ),
)


def with_verdict(plan: Plan, arm: FinishedArm, row: Row) -> Row:
    """The row, with `reject` as the family decides it. A hypothesis given up is never rejected."""
    if not (verdict := arm.verdict):
        is_forfeit = arm.is_cut_short and plan.is_hypothesis
        return row | {"reject_at_stop": False, "reject": False} if is_forfeit else row
    row = row | {"reject_at_stop": verdict.at_stop, "reject": verdict.in_the_end}
    if verdict.by_population:
        row["reject_all_comers"], row["reject_subgroup"] = verdict.by_population
    return row | {"reject_unadjusted": verdict.alone}


def of_the_family(finished: Finished, rows: Sequence[Row]) -> list[Row]:
    """Every outcome's rows, with what holds of the hypotheses together."""
    plan, is_split = finished.plan, finished.adaptation and finished.adaptation.subgroup
    if len(rows) == 1 and not (is_split or plan.multiplicity):
        return list(rows)
    if is_split:
        # A trial that ends before its look is tested in all comers alone.
        rows = [
            {"reject_all_comers": row["reject"], "reject_subgroup": False} | row for row in rows
        ]
    parts = [(each, arm) for each in finished.outcomes for arm in each.arms]
    tested = [
        (*part, row) for part, row in zip(parts, rows, strict=True) if part[0].plan.is_hypothesis
    ]
    truths = [truth for each in tested for truth in _against_the_truth(*each)]
    whole = _errors(truths) if len(truths) > 1 else {}
    if not (plan.others or plan.multiplicity):
        return [row | whole for row in rows]
    if len(rejected := [row["reject"] for *_, row in tested]) > 1:
        whole |= {"reject_any": np.any(rejected, axis=0), "reject_all": np.all(rejected, axis=0)}
    whole["trial_days"] = last_tick(finished) / TICKS_PER_DAY
    is_monitored = bool(plan.all_monitors)
    return [
        row | whole | ({"given_up": arm.was_given_up} if is_monitored else {})
        for (_, arm), row in zip(parts, rows, strict=True)
    ]


class _Truth(NamedTuple):
    """One hypothesis: whether it is true, whether the arm helps, and what the trial found."""

    is_null: Values
    has_benefit: Values
    succeeds: Values
    shows_benefit: Values


def _against_the_truth(finished: Finished, arm: FinishedArm, row: Row) -> Iterator[_Truth]:
    """The arm's hypothesis on this outcome; and the subgroup's too, where that is tested."""
    plan, history = finished.plan, finished.history
    if not plan.truth_is_known:
        return

    def nature(sides: set[int]) -> tuple[bool, bool]:
        return sides.isdisjoint(plan.design.tested_sides), sides == {plan.benefit_side}

    effects, which = np.unique(arm.effect, return_inverse=True)
    natures = np.array([nature(true_sides(plan, arm.arm, each)) for each in effects.tolist()])
    is_null, has_benefit = natures.T[:, which.reshape(np.shape(arm.effect))]
    subgroup = finished.adaptation and finished.adaptation.subgroup
    if subgroup and history:
        cohort, ledger = history.cohort, history.ledger
        members = [each for each in ledger.arm if subgroup.admit(ledger.baseline[each])]
        parts = list(dict.fromkeys(cohort.effect_on(each, arm.arm) for each in members))
        yield _Truth(is_null, has_benefit, *[row["reject_all_comers"]] * 2)
        yield _Truth(*nature(sides_of(plan, arm.arm, parts)), *[row["reject_subgroup"]] * 2)
    elif deciding_posterior(plan):
        is_harmless = np.logical_not(row.get("harm", False))
        shows_benefit = np.logical_and(row["not_trivial"], is_harmless)
        yield _Truth(is_null, has_benefit, row["not_trivial"], shows_benefit)
    else:
        yield _Truth(is_null, has_benefit, row["reject"], row.get("benefit", False))


def _errors(truths: Sequence[_Truth]) -> Row:
    """Whether any hypothesis without an effect succeeds, and whether those with a benefit do."""
    by_hypothesis = np.array([np.broadcast_arrays(*each) for each in truths], bool)
    is_null, has_benefit, succeeds, shows_benefit = by_hypothesis.swapaxes(0, 1)
    errors = {}
    if np.any(some_null := is_null.any(axis=0)):
        errors["familywise_error"] = only_if(some_null, (is_null & succeeds).any(axis=0))
    if np.any(some_help := has_benefit.any(axis=0)):
        errors["found_any"] = only_if(some_help, (has_benefit & shows_benefit).any(axis=0))
        errors["found_all"] = only_if(some_help, (~has_benefit | shows_benefit).all(axis=0))
    return errors
