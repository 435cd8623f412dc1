"""What a finished replicate contributes to the summary. A measure that does not apply is absent."""

from collections.abc import Mapping
from numbers import Real

import numpy as np

from trialconduct.core import limits
from trialconduct.core.design import CONTROL
from trialconduct.core.errors import MethodError
from trialconduct.core.events import Look
from trialconduct.core.methods import Monitor, is_plugin
from trialconduct.core.units import TICKS_PER_DAY
from trialconduct.engine.arms import STOPPED
from trialconduct.engine.enrollment import RAN_OUT
from trialconduct.engine.looks import Looks
from trialconduct.engine.trial import Trial
from trialconduct.stats.balance import guess_rate, running_lead, standardized_differences

Row = dict[str, float]


def measure(trial: Trial) -> dict[int, Row]:
    """A row for each experimental arm."""
    flow = _patient_flow(trial)
    return {arm: flow | _of_arm(trial, looks) for arm, looks in trial.looks.items()}


def _patient_flow(trial: Trial) -> Row:
    ledger = trial.ledger
    row: Row = {
        "arrived": len(ledger.arrived),
        "screen_failed": len(ledger.screen_failed),
        "turned_away": len(ledger.turned_away),
        "dropped_out": len(ledger.dropped_out),
        "randomized_total": len(ledger.arm),
        "randomized_control": ledger.arm_sizes[CONTROL],
    }
    if randomized := ledger.randomized:
        waited = sum(randomized.values()) - sum(map(ledger.arrived.__getitem__, randomized))
        row["wait_days"] = waited / len(randomized) / TICKS_PER_DAY
        row["enrollment_days"] = next(reversed(randomized.values())) / TICKS_PER_DAY
        row["left_to_chance"] = 1 - trial.allocation.forced / len(randomized)
    return row


def _of_arm(trial: Trial, looks: Looks) -> Row:
    final, arm = looks.final, looks.comparison.arm
    assert final is not None
    stop, alternative = looks.stop or final, trial.plan.design.alternative
    row: Row = {
        "reject_at_stop": stop.estimate.rejects(alternative),
        "reject": final.estimate.rejects(alternative),
        "outcomes_at_stop": stop.outcomes,
        "randomized_arm": trial.ledger.arm_sizes[arm],
        "duration_days": final.day,
        "timed_out": arm in trial.timed_out,
        "accrual_ran_out": trial.arms.closed[arm] == RAN_OUT and _fell_short(trial),
        **_accuracy(trial, final),
        **_balance(trial, arm),
    }
    for watch in looks.watches:
        row |= _conclusions(watch.monitor, looks.stop, final)
        if (regions := watch.monitor.regions) and "true_effect" in row:
            if row.get("not_trivial"):
                row["false_discovery"] = regions.is_trivial(trial.cohort.effects[arm])
            if row.get("not_meaningful"):
                row["false_confirmation"] = regions.is_meaningful(trial.cohort.effects[arm])
    if looks.watches:
        row["reversal_lost"] = row["reject_at_stop"] and not row["reject"]
        row["reversal_gained"] = row["reject"] and not row["reject_at_stop"]
        row["stopped_early"] = looks.stopped_early
        row["enrollment_cut"] = trial.arms.closed[arm] == STOPPED
        row["overrun"] = final.outcomes - stop.outcomes
        row["looks"] = looks.held
    if isinstance(trial.plan.effects[arm], float):  # these say nothing of a fixed effect
        row.pop("false_discovery", None)
        row.pop("false_confirmation", None)
    return row


def _fell_short(trial: Trial) -> bool:
    """With no cap, enrolling until a file or a period ends is the plan and no failure."""
    return bool(trial.plan.design.max_patients) or len(trial.ledger.arrived) == limits.PATIENTS


def _accuracy(trial: Trial, final: Look) -> Row:
    estimate = final.estimate
    row: Row = {"no_estimate": not estimate.informative}
    if estimate.informative:
        row |= {"estimate": estimate.value, "lower": estimate.lower, "upper": estimate.upper}
    if trial.plan.truth_is_known:
        row["true_effect"] = truth = trial.cohort.effects[final.arm]
        if estimate.informative:
            row["error"] = estimate.value - truth
            row["coverage"] = estimate.lower <= truth <= estimate.upper
    return row


def _balance(trial: Trial, arm: int) -> Row:
    ledger, plan = trial.ledger, trial.plan
    patients = ledger.comparisons[arm].patients
    if not patients:
        return {}
    treated = np.fromiter(map(ledger.arm.__getitem__, patients), np.intp, len(patients)) == arm
    lead = running_lead(treated, plan.design.weights[arm] / plan.design.weights[CONTROL])
    row: Row = {
        "guess_rate": guess_rate(treated, lead),
        "imbalance_final": abs(lead[-1]),
        "imbalance_max": np.abs(lead).max(),
    }
    if plan.balance.width:
        baselines = np.array([ledger.baseline[patient] for patient in patients])
        differences = standardized_differences(plan.balance.of(baselines), treated)
        if len(differences):
            row |= {"smd_mean": differences.mean(), "smd_max": differences.max()}
    return row


def _conclusions(monitor: Monitor, stop: Look | None, final: Look) -> Mapping[str, float]:
    measures = monitor.conclude(stop, final)
    if is_plugin(type(monitor)) and not (
        isinstance(measures, Mapping)
        and all(isinstance(k, str) and isinstance(v, Real | np.bool_) for k, v in measures.items())
    ):
        raise MethodError(
            f"the monitor '{monitor.name}' concluded {measures!r}; "
            "it must return a dict of names to numbers or booleans"
        )
    return measures
