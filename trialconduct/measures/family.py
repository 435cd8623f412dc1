"""What a trial with several hypotheses concludes: on each with the others in mind, and on all."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from trialconduct.core.rows import Row
from trialconduct.core.units import TICKS_PER_DAY
from trialconduct.measures.definition import Measure
from trialconduct.measures.ending import last_tick
from trialconduct.plan.finished import Finished, FinishedArm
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
    plan = finished.plan
    if finished.adaptation and finished.adaptation.subgroup:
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
    rejected = [bool(row["reject"]) for *_, row in tested]
    whole |= {"reject_any": any(rejected), "reject_all": all(rejected)} if len(tested) > 1 else {}
    whole["trial_days"] = last_tick(finished) / TICKS_PER_DAY
    is_monitored = bool(plan.all_monitors)
    return [
        row | whole | ({"given_up": arm.was_given_up} if is_monitored else {})
        for (_, arm), row in zip(parts, rows, strict=True)
    ]


class _Truth(NamedTuple):
    """One hypothesis: whether it is true, whether the arm helps, and what the trial found."""

    is_null: bool
    has_benefit: bool
    succeeds: bool
    shows_benefit: bool


def _against_the_truth(finished: Finished, arm: FinishedArm, row: Row) -> Iterator[_Truth]:
    """The arm's hypothesis on this outcome; and the subgroup's too, where that is tested."""
    plan, history = finished.plan, finished.history
    if not (plan.truth_is_known and history):
        return

    def truth(sides: set[int], succeeds: bool, shows_benefit: bool) -> _Truth:
        is_null = sides.isdisjoint(plan.design.tested_sides)
        return _Truth(is_null, sides == {plan.benefit_side}, succeeds, shows_benefit)

    sides = true_sides(plan, arm.arm, history.cohort.effects[arm.arm])
    subgroup = finished.adaptation and finished.adaptation.subgroup
    if subgroup:
        cohort, ledger = history.cohort, history.ledger
        members = [each for each in ledger.arm if subgroup.admit(ledger.baseline[each])]
        effects = list(dict.fromkeys(cohort.effect_on(each, arm.arm) for each in members))
        yield truth(sides, *[row["reject_all_comers"]] * 2)
        yield truth(sides_of(plan, arm.arm, effects), *[row["reject_subgroup"]] * 2)
    elif deciding_posterior(plan):
        yield truth(sides, row["not_trivial"], row["not_trivial"] and not row.get("harm"))
    else:
        yield truth(sides, row["reject"], row.get("benefit", False))


def _errors(truths: Sequence[_Truth]) -> Row:
    """Whether any hypothesis without an effect succeeds, and whether those with a benefit do."""
    false = [each.succeeds for each in truths if each.is_null]
    found = [each.shows_benefit for each in truths if each.has_benefit]
    errors: Row = {"familywise_error": any(false)} if false else {}
    return errors | {"found_any": any(found), "found_all": all(found)} if found else errors
