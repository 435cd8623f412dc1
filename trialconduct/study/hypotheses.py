"""Which of a trial's rows are hypotheses, and which row a measure belongs to."""

from collections.abc import Iterable

from trialconduct.measures.catalog import TO_END
from trialconduct.measures.milestones import (
    MILESTONES,
    deadline_column,
    milestone_of,
    milestones_of,
)
from trialconduct.plan.plan import Plan

RowName = tuple[str, str]
"""An arm and an outcome, as in `Plan.rows`."""

OF_THE_TRIAL = (
    *("randomized_total", "cost", "wait_days", "enrollment_days"),
    *("reject_any", "reject_all", "trial_days"),
    *("resized", "resized_too_late", "patients_wanted", "events_wanted", "extended"),
    *("dropped_arm_patients", "dropped_arm_patients_late", "restricted", "reweighted"),
    *("changed_too_late", "unprotected_change"),
)
"""Every row has the same value of these."""
_ALSO_OF_THE_TRIAL = (
    *("familywise_error", "found_any", "found_all", "control_share", "patients_saved"),
    *("arrived", "screen_failed", "turned_away", "ineligible", "randomized_control"),
    *("fell_short", "sites_opened", "rescued"),
    *(measure for milestone, measure in MILESTONES.items() if milestone != "event_target"),
)
_OF_AN_ARM = (
    *("kept", "given_up", "randomized_arm", "opened", "opened_day", "closed_day"),
    *("smd_mean", "smd_max", "imbalance_final", "imbalance_max", "guess_rate"),
)


def is_of_the_trial(measure: str) -> bool:
    """Whether the measure is about no one arm or outcome."""
    return measure.removeprefix(TO_END) in (*OF_THE_TRIAL, *_ALSO_OF_THE_TRIAL)


def is_of_an_outcome(measure: str) -> bool:
    """Whether an arm's outcomes can differ on the measure."""
    return not (is_of_the_trial(measure) or measure in _OF_AN_ARM)


def has_family(plan: Plan) -> bool:
    """Whether it has several outcomes or shares alpha, so that its rows are judged together."""
    return bool(plan.others or plan.multiplicity)


def are_plain(plans: Iterable[Plan]) -> bool:
    """Whether each has one outcome, tests each arm by itself, and can only be stopped."""
    return not any(has_family(plan) or plan.can_change for plan in plans)


def hypothesis_places(plan: Plan) -> list[int]:
    """The places of the rows that the trial is to settle."""
    return [place for place in range(len(plan.rows)) if plan.of_row(place).is_hypothesis]


def tested_outcomes(plan: Plan) -> list[str]:
    """The names of the outcomes that have hypotheses. A lone `outcome` has an empty one."""
    return [each.design.outcome_name for each in plan.outcomes if each.is_hypothesis]


def place_of(plan: Plan, arm: int, outcome: str) -> int:
    """The place of the row of this experimental arm on this outcome."""
    return plan.rows.index((plan.design.arms[arm], outcome))


def outcome_with(plan: Plan, measure: str) -> str | None:
    """For a milestone's day or a deadline, the first outcome that has it, hypotheses first."""
    measure = measure.removeprefix(TO_END)
    of_deadlines = {deadline_column(each.name): each.milestone for each in plan.deadlines}
    if (milestone := of_deadlines.get(measure) or milestone_of(measure)) is None:
        return None
    ordered = sorted(plan.outcomes, key=lambda each: not each.is_hypothesis)
    having = (each for each in ordered if milestone in milestones_of(each))
    return next((each.design.outcome_name for each in having), None)
