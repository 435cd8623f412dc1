"""What a platform adds to a replicate's measures."""

import numpy as np

from trialconduct.core.design import CONTROL
from trialconduct.core.measures import Row
from trialconduct.core.units import TICKS_PER_DAY
from trialconduct.engine.trial import Trial
from trialconduct.plan.success import deciding_posterior

# Selukar et al. judge an arm's opening by the patients who come this soon after it.
SETTLING_PATIENTS = 25


def add_platform_measures(trial: Trial, rows: dict[int, Row]) -> None:
    shared = _of_trial(trial, rows) if len(rows) > 1 else {}
    shared["ineligible"] = len(trial.ledger.ineligible)
    order = {patient: place for place, patient in enumerate(trial.ledger.arm)}
    for arm, row in rows.items():
        row |= shared | {"opened": arm in trial.arms.opened_at}
        if row["opened"]:
            row |= _of_arm(trial, arm, order)
        else:
            for name in ("duration_days", "no_estimate", "target_missed"):
                row.pop(name, None)


def _of_arm(trial: Trial, arm: int, order: dict[int, int]) -> Row:
    ledger, design = trial.ledger, trial.plan.design
    comparison = ledger.comparisons[arm]
    row = {
        "opened_day": trial.arms.opened_at[arm] / TICKS_PER_DAY,
        "closed_day": trial.arms.closed_at[arm] / TICKS_PER_DAY,
    }
    if design.is_single_arm:
        return row
    row["controls_concurrent"] = concurrent = len(comparison.patients) - ledger.arm_sizes[arm]
    row["controls_used"] = concurrent + sum(ledger.arm[p] == CONTROL for p in comparison.borrowed)
    if not concurrent:
        return row
    treated = np.cumsum([ledger.arm[patient] == arm for patient in comparison.patients])
    controls = np.arange(1, len(treated) + 1) - treated
    ratios = treated / np.where(controls, controls, np.nan)
    for share in (25, 50, 75, 100):
        row[f"allocation_ratio_{share}"] = ratios[(len(ratios) - 1) * share // 100]

    places = np.array([order[patient] for patient in comparison.patients])
    later = [n for n in set(trial.arms.openings) if places[0] < n <= places[-1]]
    if later:
        watched = (np.array(later)[:, None] + np.arange(SETTLING_PATIENTS)).ravel()
        misses = ratios[np.searchsorted(places, watched, side="right") - 1]
        misses -= design.weights[arm] / design.weights[CONTROL]
        row["ratio_disturbance"] = float(np.mean(misses**2))
    return row


def _of_trial(trial: Trial, rows: dict[int, Row]) -> Row:
    ledger, design = trial.ledger, trial.plan.design
    row: Row = {}
    if total := len(ledger.arm):
        weights = design.weights
        shares = {
            arms: weights[CONTROL] / sum(weights[arm] for arm in arms)
            for arms in set(ledger.choices.values())
        }
        row["control_share"] = ledger.arm_sizes[CONTROL] / total
        row["control_share_expected"] = (
            sum(map(shares.__getitem__, ledger.choices.values())) / total
        )
        row["patients_saved"] = (
            sum(len(each.patients) for each in ledger.comparisons.values()) - total
        )
    if trial.plan.truth_is_known:
        effects = {arm: trial.cohort.effects[arm] for arm in rows}
        is_posterior = deciding_posterior(trial.plan) is not None
        false = [
            rows[arm]["not_trivial" if is_posterior else "reject"]
            for arm, effect in effects.items()
            if np.sign(effect) not in design.tested_sides
        ]
        found = [
            rows[arm]["not_trivial"] and not rows[arm]["harm"]
            if is_posterior
            else rows[arm]["benefit"]
            for arm, effect in effects.items()
            if effect * trial.plan.benefit_side > 0
        ]
        if false:
            row["familywise_error"] = any(false)
        if found:
            row |= {"found_any": any(found), "found_all": all(found)}
    return row
