"""What a finished replicate contributes to the summary. A measure that does not apply is absent."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from trialconduct import limits
from trialconduct.core.design import CONTROL
from trialconduct.core.errors import MethodError
from trialconduct.core.estimate import Estimate
from trialconduct.core.events import Look
from trialconduct.core.measures import EFFECTS, MEASURES, NEWER, Row
from trialconduct.core.methods import Monitor, is_plugin
from trialconduct.core.units import TICKS_PER_DAY, ticks
from trialconduct.engine.arms import STOPPED
from trialconduct.engine.cure_measures import cure_measures
from trialconduct.engine.enrollment import RAN_OUT
from trialconduct.engine.looks import Looks
from trialconduct.engine.platform_measures import add_platform_measures
from trialconduct.engine.trial import Trial
from trialconduct.monitors.follow_up import FollowUpMonitor
from trialconduct.monitors.group_sequential import GroupSequential
from trialconduct.stats.balance import predictability, standardized_differences
from trialconduct.stats.kernels import compiled
from trialconduct.stats.quantiles import critical_value

_MONITORS_OWN = """reject reject_at_stop not_trivial not_meaningful inconclusive
inconclusive_after_stop stopped_for_efficacy stopped_for_futility"""
_OF_PATIENTS = {"arrived", "screen_failed", "turned_away", "wait_days", "enrollment_days"}
PREDICTABILITY = ("guess_rate", "imbalance_final", "imbalance_max")
DIFFERENCES = ("smd_mean", "smd_max")
_RESERVED = {*MEASURES, *EFFECTS, "error", "variant", "arm", "replicate", "replicates"}
_RESERVED -= {*_MONITORS_OWN.split(), *NEWER}


def measure(trial: Trial) -> dict[int, Row]:
    """A row for each experimental arm."""
    flow, randomizer = _patient_flow(trial), trial.allocation.randomizer
    own = randomizer.conclude()
    if is_plugin(type(randomizer)):
        _check_conclusions(own, randomizer.name)
    flow |= own
    if trial.rerandomization:
        flow["p_value"] = trial.rerandomization.p_value
    rows = {arm: _of_arm(trial, looks) | flow for arm, looks in trial.looks.items()}
    if trial.plan.design.is_platform:
        add_platform_measures(trial, rows)
    return {1: _in_periods(trial, rows[1])} if trial.plan.n_of_1 else rows


def _patient_flow(trial: Trial) -> Row:
    ledger = trial.ledger
    row: Row = {
        "arrived": len(ledger.arrived),
        "screen_failed": len(ledger.screen_failed),
        "turned_away": len(ledger.turned_away),
        "dropped_out": len(ledger.dropped_out),
        "randomized_total": len(ledger.arm),
    }
    if randomized := ledger.randomized:
        waited = sum(randomized.values()) - sum(map(ledger.arrived.__getitem__, randomized))
        row["wait_days"] = waited / len(randomized) / TICKS_PER_DAY
        row["enrollment_days"] = next(reversed(randomized.values())) / TICKS_PER_DAY
    if not trial.plan.design.is_single_arm:
        row["randomized_control"] = ledger.arm_sizes[CONTROL]
        row["left_to_chance"] = (
            1 - trial.allocation.forced / len(randomized) if randomized else math.nan
        )
    return row


def _of_arm(trial: Trial, looks: Looks) -> Row:
    arm, plan = looks.comparison.arm, trial.plan
    final = trial.follow_ups[arm].final
    assert final is not None
    stop = looks.committee.stop or final
    if stop.last and trial.rerandomization:  # the last look is the final analysis
        stop = final
    interpret = looks.watches[0].monitor.interpret if looks.watches else lambda estimate: estimate
    estimate = interpret(final.estimate)
    row: Row = {
        "reject_at_stop": _rejects(estimate if stop is final else interpret(stop.estimate), trial),
        "reject": _rejects(estimate, trial),
        "outcomes_at_stop": stop.outcomes,
        "randomized_arm": trial.ledger.arm_sizes[arm],
        "duration_days": final.day,
        "timed_out": arm in trial.timed_out,
        "accrual_ran_out": trial.arms.closed[arm] == RAN_OUT and _fell_short(trial, arm),
        **accuracy(estimate, *_truth(trial, arm)),
        **_balance(trial, arm),
    }
    if trial.rerandomization and plan.design.outcome != "continuous":
        row.pop("interval_width", None)  # the model's interval says nothing of this test
    if plan.end.event_target:
        row["target_missed"] = (
            final.outcomes < plan.end.event_target and not looks.committee.stopped_by
        )
    if looks.watches:
        row |= _conclusions(looks, final)
        for watch in looks.watches:
            row |= _against_the_truth(trial, arm, watch.monitor)
        row |= _stopping(trial, looks, row, final.outcomes - stop.outcomes)
        if not isinstance(plan.effects[arm], float):
            row |= _false_conclusions(looks, row)
    return with_direction(row, estimate.z, plan.benefit_side)


def with_direction(row: dict[str, Any], z: Any, benefit_side: int) -> dict[str, Any]:
    """Splits one trial's rejection, or a column of many, by the side of its test statistic."""
    if not benefit_side:
        return row
    rejects, is_worse = np.asarray(row["reject"], bool), np.less(z * benefit_side, 0)
    row = {"benefit": rejects & ~is_worse, "harm": rejects & is_worse} | row
    # A monitor knows the good side only if the protocol states it.
    if "stopped_for_efficacy" in row:
        row["stopped_for_efficacy"] = np.where(is_worse, False, row["stopped_for_efficacy"])[()]
    return row


def _rejects(estimate: Estimate, trial: Trial) -> bool:
    """By the interval; by the score test where there is none, or no monitor uses it."""
    design = trial.plan.design
    by_interval = estimate.informative and any(w.monitor.regions for w in trial.looks[1].watches)
    if estimate.score is None or (by_interval and not trial.rerandomization):
        return estimate.rejects(design.alternative)
    return estimate.passes(critical_value(design.level, math.inf), design.alternative)


def reversals(row: Mapping[str, Any]) -> dict[str, Any]:
    """Of one trial's row, or of columns of many."""
    at_stop, in_the_end = row["reject_at_stop"], row["reject"]
    return {"reversal_lost": at_stop > in_the_end, "reversal_gained": in_the_end > at_stop}


def _stopping(trial: Trial, looks: Looks, row: Row, overrun: int) -> Row:
    committee = looks.committee
    stopping: Row = {
        **reversals(row),
        "stopped_early": committee.stopped_early,
        "enrollment_cut": trial.arms.closed[looks.comparison.arm] == STOPPED,
        "overrun": overrun,
        "looks": looks.held,
    }
    if any(watch.plan.pause_ticks is not None for watch in looks.watches):
        stopping |= {"paused": committee.pauses > 0, "resumed": committee.resumptions > 0}
    if len(looks.watches) > 1:
        for number, watch in enumerate(looks.watches, 1):
            stopping[f"stopped_by_monitor_{number}"] = watch.monitor is committee.stopped_by
    return stopping


def _false_conclusions(looks: Looks, row: Row) -> Row:
    regions = next((w.monitor.regions for w in looks.watches if w.monitor.regions), None)
    false: Row = {}
    if regions and "true_effect" in row:
        if row.get("not_trivial"):
            false["false_discovery"] = regions.is_trivial(row["true_effect"])
        if row.get("not_meaningful"):
            false["false_confirmation"] = regions.is_meaningful(row["true_effect"])
    return false


def _fell_short(trial: Trial, arm: int) -> bool:
    """With no cap, enrolling until a file or a period ends is the plan and no failure."""
    cap = trial.plan.design.max_patients or trial.plan.arms[arm].max_patients
    return bool(cap) or len(trial.ledger.arrived) == limits.PATIENTS


def accuracy(estimate: Estimate, effect: float | None, estimand: float | None) -> Row:
    row: Row = {"no_estimate": not estimate.informative}
    if effect is not None:
        row["true_effect"] = effect if estimand is None else estimand
    return row | of_interval(estimate, estimand) if estimate.informative else row


def of_interval(estimate: Estimate, estimand: Any) -> dict[str, Any]:
    """Of one trial's estimate, or of one whose parts are columns of many."""
    value, _, lower, upper = estimate[:4]
    row = {"estimate": value, "lower": lower, "upper": upper, "interval_width": upper - lower}
    if estimand is not None:
        row |= {"error": value - estimand, "coverage": (lower <= estimand) & (estimand <= upper)}
    return row


def _truth(trial: Trial, arm: int) -> tuple[float | None, float | None]:
    """The arm's effect, and what its analysis aims at."""
    if not trial.plan.truth_is_known:
        return None, None
    estimand, effect = trial.plan.estimands[arm], trial.cohort.effects[arm]
    return effect, estimand(effect) if estimand else None


def _against_the_truth(trial: Trial, arm: int, monitor: Monitor) -> Row:
    row = cure_measures(trial, arm, monitor) if isinstance(monitor, FollowUpMonitor) else {}
    return row | of_other_estimates(monitor, _truth(trial, arm)[1])


def of_other_estimates(monitor: Monitor, estimand: float | None) -> Row:
    row: Row = {}
    for name, (value, se) in monitor.other_estimates().items():
        row |= {name: value, f"{name}_se": se}
        if estimand is not None:
            row |= {f"{name}_bias": value - estimand, f"{name}_mse": (value - estimand) ** 2}
    return row


def _in_periods(trial: Trial, row: Row) -> Row:
    """An N-of-1 trial's looks count blocks, but its outcomes are its periods'."""
    stop, ledger = trial.looks[1].committee.stop, trial.ledger
    seen = sum(not stop or tick <= ticks(stop.day) for tick in ledger.reported.values())
    row |= {"blocks_used": row["outcomes_at_stop"], "outcomes_at_stop": seen}
    if "overrun" in row:
        row["overrun"] = len(ledger.reported) - seen
    return {name: value for name, value in row.items() if name not in _OF_PATIENTS}


def _balance(trial: Trial, arm: int) -> Row:
    ledger, plan = trial.ledger, trial.plan
    patients = ledger.comparisons[arm].patients
    if not patients or plan.design.is_single_arm:
        return {}
    arms = (
        ledger.arm.values() if len(patients) == len(ledger.arm) else map(ledger.arm.get, patients)
    )
    treated = [each == arm for each in arms]
    ratio = plan.design.weights[arm] / plan.design.weights[CONTROL]
    row = dict(zip(PREDICTABILITY, predictability(treated, ratio), strict=True))
    if plan.balance.width:
        baselines = np.array([trial.cohort.baselines[patient] for patient in patients])
        columns = np.ascontiguousarray(plan.balance.of(baselines))
        differences = compiled(standardized_differences)(columns, np.array(treated))
        row |= zip(DIFFERENCES, differences, strict=True)
    return row


def _conclusions(looks: Looks, final: Look) -> Row:
    """The monitors' own measures. A name that is taken gets the later monitor's number."""
    row: Row = {}
    numbered = [each for each in looks.watches if isinstance(each.monitor, GroupSequential)]
    for number, watch in enumerate(looks.watches, 1):
        measures = watch.monitor.conclude(looks.committee.stop, final)
        if is_plugin(type(watch.monitor)):
            _check_conclusions(measures, watch.monitor.name)
        for name, value in measures.items():
            is_later_look = watch in numbered[1:] and name.startswith("look_")
            if name in row or is_later_look:
                row[f"monitor_{number}_{name}"] = value
            # Its look 1 is the first monitor's look 1 only if they have the same looks.
            if not is_later_look or watch.plan.settings.looks == numbered[0].plan.settings.looks:
                row.setdefault(name, value)
        if measures.get("stopped_for_futility"):
            row["stopped_for_futility"] = True
    return row


def _check_conclusions(measures: object, name: str) -> None:
    if not isinstance(measures, Mapping) or not all(
        isinstance(k, str) and isinstance(v, Real | np.bool_) for k, v in measures.items()
    ):
        what = "it must return a dict of names to numbers or booleans"
    elif taken := [k for k in measures if k in _RESERVED or k.endswith("_mcse")]:
        what = f"the name '{taken[0]}' is taken"
    elif ("reject" in measures) != ("reject_at_stop" in measures):
        what = "it must give both `reject` and `reject_at_stop`, or neither"
    else:
        return
    raise MethodError(f"'{name}' concluded {measures!r}; {what}")
