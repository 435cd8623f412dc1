"""What a platform adds: when its arms were open, and what controls they had."""

from collections.abc import Mapping

import numpy as np

from trialconduct.core.design import CONTROL
from trialconduct.core.ledger import Comparison, Ledger
from trialconduct.core.rows import Row
from trialconduct.core.units import NEVER, TICKS_PER_DAY
from trialconduct.measures.definition import Measure
from trialconduct.plan.finished import (
    History,
)
from trialconduct.plan.plan import Plan

MEASURES = (
    Measure("opened", "share", "Arm opened", "this arm of a platform ever opened"),
    Measure("opened_day", "days", "Month it opened", "when, if it did"),
    Measure("closed_day", "days", "Month it closed", "when it last took patients"),
    Measure(
        "controls_concurrent",
        "count",
        "Concurrent controls",
        "controls who were eligible for this arm, and randomized while it was open",
    ),
    Measure("controls_used", "count", "Controls in its analysis", "those, and any borrowed"),
    *(
        Measure(
            f"allocation_ratio_{share}",
            "effect",
            "Ratio to its controls" if share == 100 else f"  after {share}% of them",
            f"this arm's size over its concurrent controls', once {share}% of both are in",
        )
        for share in (100, 25, 50, 75)
    ),
    Measure(
        "ratio_disturbance",
        "effect",
        "  disturbed by a new arm",
        "its mean squared miss of the target, over the 25 patients after another arm opens",
    ),
    Measure(
        "familywise_error",
        "share",
        "Any false rejection",
        "of the whole trial: a hypothesis with no effect on a tested side is finally rejected, "
        "or with a posterior rule found not trivial",
    ),
    Measure(
        "found_any",
        "share",
        "Some effective arm found",
        "benefit is shown, by the design's own rule, for an arm that has one",
    ),
    Measure(
        "found_all",
        "share",
        "Every effective arm found",
        "benefit is shown for all that have one",
    ),
    Measure("control_share", "share", "Share on control", "of everyone randomized"),
    Measure(
        "control_share_expected",
        "share",
        "  by the formula",
        "the mean of 1 / (j + 1) for patients eligible for j open arms, or its weighted form",
    ),
    Measure(
        "patients_saved",
        "count",
        "Patients saved by sharing",
        "against separate trials, each with as many controls as its arm has concurrent ones",
    ),
)

# Selukar et al. judge an arm's opening by the patients who come this soon after it.
_SETTLING_PATIENTS = 25
_NEED_AN_OPENING = ("duration_days", "no_estimate", "target_missed")


def in_platform(plan: Plan, history: History, rows: Mapping[int, Row]) -> dict[int, Row]:
    """Each arm's row, with the measures of the arm and of the whole platform added."""
    ledger = history.ledger
    whole = _sharing(plan, ledger) if len(rows) > 1 else {}
    places = {patient: place for place, patient in enumerate(ledger.arm)}
    added = {}
    for arm, row in rows.items():
        comparison = ledger.comparisons[arm]
        if comparison.opened_at < NEVER:
            row = row | _open_days(comparison) | _controls(plan, ledger, comparison, places)
        else:
            row = {name: value for name, value in row.items() if name not in _NEED_AN_OPENING}
        added[arm] = row | whole | {"opened": comparison.opened_at < NEVER}
    return added


def _open_days(comparison: Comparison) -> Row:
    return {
        "opened_day": comparison.opened_at / TICKS_PER_DAY,
        "closed_day": comparison.closed_at / TICKS_PER_DAY,
    }


def _controls(plan: Plan, ledger: Ledger, comparison: Comparison, places: Mapping[int, int]) -> Row:
    """`places` has each patient's place in the order of randomization."""
    design, arm = plan.design, comparison.arm
    if design.is_single_arm:
        return {}
    concurrent = len(comparison.patients) - ledger.arm_sizes[arm]
    borrowed = sum(ledger.arm[patient] == CONTROL for patient in comparison.borrowed)
    row: Row = {"controls_concurrent": concurrent, "controls_used": concurrent + borrowed}
    if not concurrent:
        return row
    treated = np.cumsum([ledger.arm[patient] == arm for patient in comparison.patients])
    controls = np.arange(1, len(treated) + 1) - treated
    ratios = treated / np.where(controls, controls, np.nan)
    for share in (25, 50, 75, 100):
        row[f"allocation_ratio_{share}"] = ratios[(len(ratios) - 1) * share // 100]

    own = np.array([places[patient] for patient in comparison.patients])
    openings = {each.randomized_before for each in ledger.comparisons.values()}
    if while_open := sorted(place for place in openings if own[0] < place <= own[-1]):
        watched = (np.array(while_open)[:, None] + np.arange(_SETTLING_PATIENTS)).ravel()
        misses = ratios[np.searchsorted(own, watched, side="right") - 1]
        misses -= design.weights[arm] / design.weights[CONTROL]
        row["ratio_disturbance"] = float(np.mean(misses**2))
    return row


def _sharing(plan: Plan, ledger: Ledger) -> Row:
    if not (total := len(ledger.arm)):
        return {}
    weights, offers = plan.design.weights, ledger.choices.values()
    shares = {arms: weights[CONTROL] / sum(weights[arm] for arm in arms) for arms in set(offers)}
    compared = sum(len(each.patients) for each in ledger.comparisons.values())
    return {
        "control_share": ledger.arm_sizes[CONTROL] / total,
        "control_share_expected": sum(shares[arms] for arms in offers) / total,
        "patients_saved": compared - total,
    }
