"""How a `follow_up` monitor's estimates and verdict compare with the truth, which it never sees.

The monitor itself reports the verdicts. Where it fits the arms apart, a figure is their mean.
"""

import math
from typing import NamedTuple

import numpy as np

from trialconduct.core.design import CONTROL
from trialconduct.core.rows import Row, as_columns
from trialconduct.measures.definition import Measure
from trialconduct.monitors.follow_up import FollowUpMonitor
from trialconduct.patients.survival import RealSurvivalModel, SurvivalModel
from trialconduct.plan.assessed import Assessed
from trialconduct.plan.effects import VaryingEffect
from trialconduct.plan.finished import FinishedArm
from trialconduct.plan.plan import Plan
from trialconduct.stats.cure import CureFit

OVER_ALL_TRIALS = (
    Measure(
        "cure_fraction_all",
        "effect",
        "Cure fraction, all trials",
        "its estimate at the last look, sufficient or not; a model without cure estimates 0",
    ),
    Measure("cure_bias_all", "effect", "  its bias, all trials", "that less the true share"),
    Measure("cure_mse_all", "effect", "  its MSE, all trials", "its mean squared error"),
    Measure(
        "cure_coverage_all",
        "share",
        "  its coverage, all trials",
        "its interval holds the true share; an estimate of 0 holds only a true share of 0",
    ),
    Measure(
        "no_cure_found",
        "share",
        "Found nobody cured",
        "that estimate is 0; with `by_arm`, on either arm",
    ),
    Measure(
        "no_cure_estimate",
        "share",
        "No estimate of cure",
        "no look had the events to fit a model, or at the last one every fit failed; such a trial "
        "is left out of `no_cure_found` and the measures that end in `_all`",
    ),
)
MEASURES = (
    Measure("sufficient", "share", "Found sufficient", "a look found follow-up sufficient"),
    Measure("sufficient_day", "days", "Month it was", "when, if one did", spread=True),
    Measure(
        "wrongly_sufficient",
        "share",
        "Of those, wrongly",
        "of those verdicts, the ones with truly too few cured, or too many uncured at risk",
    ),
    *OVER_ALL_TRIALS,
    Measure(
        "cure_fraction",
        "effect",
        "Cure fraction if sufficient",
        "its estimate, in only those trials that were found sufficient",
    ),
    Measure(
        "cure_bias",
        "effect",
        "  its bias if sufficient",
        "that estimate less the true share, in only those trials",
    ),
    Measure(
        "cure_coverage",
        "share",
        "  its coverage if sufficient",
        "its interval holds the true share, in only those trials",
    ),
    Measure("maller_zhou_sufficient", "share", "Sufficient by Maller-Zhou", "at the last look"),
    Measure("shen_sufficient", "share", "Sufficient by Shen", "at the last look"),
    Measure("failed_fits", "number", "Fits that failed", "cure and plain models, over all looks"),
)

_FOR_EVER = 1e300
# Even then, a long tail leaves a trace of survival that is no cure.
_NOBODY = 1e-9
_IF_SUFFICIENT = ("cure_fraction", "cure_bias", "cure_coverage")


class _Truth(NamedTuple):
    """What one group's fit estimates."""

    cured: float
    ratio: float


def cure(plan: Plan, arm: FinishedArm) -> Row:
    """The cure fraction at the last look of a `follow_up` monitor; nothing if there is none."""
    if not (rows := [_of_trial(plan, arm.arm, trial) for trial in arm.assessed]):
        return {}
    is_block = np.ndim(arm.randomized) > 0
    return as_columns(rows) if is_block else rows[0]


def _of_trial(plan: Plan, arm: int, trial: Assessed) -> Row:
    """The first monitor gives the measures over all trials, as it gives `sufficient`."""
    row: Row = {}
    for monitor in trial.monitors:
        truths = _truths(plan, arm, trial, monitor)
        own = _at_the_last_look(monitor, truths)
        row = row or own
        if not math.isnan(monitor.sufficient_day):
            row |= _at_the_verdict(monitor, truths, own)
    return row


def _at_the_last_look(monitor: FollowUpMonitor, truths: list[_Truth]) -> Row:
    fits = [each.best for each in monitor.found.values() if each.best]
    if not fits or len(fits) < len(monitor.found):
        return {"no_cure_estimate": True}
    estimates = np.array([fit.cure_fraction for fit in fits])
    row: Row = {
        "no_cure_estimate": False,
        "cure_fraction_all": float(estimates.mean()),
        "no_cure_found": not estimates.all(),
    }
    if truths:
        cured = [truth.cured for truth in truths]
        row["cure_bias_all"] = float(np.mean(estimates - cured))
        row["cure_mse_all"] = float(np.mean((estimates - cured) ** 2))
        row["cure_coverage_all"] = float(np.mean(list(map(_covers, fits, cured))))
    return row


def _covers(fit: CureFit, cured: float) -> bool:
    """A fit that finds nobody cured has no interval, so it holds only a true share of 0."""
    lower, upper = fit.cure_interval if fit.cure_fraction else (0, 0)
    return lower <= cured <= upper


def _at_the_verdict(monitor: FollowUpMonitor, truths: list[_Truth], last_look: Row) -> Row:
    """The look that gave the verdict was the last. It is wrong if it is for either arm."""
    row = {name: last_look[f"{name}_all"] for name in _IF_SUFFICIENT if f"{name}_all" in last_look}
    if truths:
        limits = monitor.settings
        row["wrongly_sufficient"] = any(
            cured <= limits.cure_above or ratio >= limits.ratio_below for cured, ratio in truths
        )
    return row


def _truths(plan: Plan, arm: int, trial: Assessed, monitor: FollowUpMonitor) -> list[_Truth]:
    """For each group that was assessed. There are none for real outcomes, of unknown truth."""
    model, effect = plan.outcome.model, plan.effects[arm]
    if isinstance(model, RealSurvivalModel) or not isinstance(model, SurvivalModel):
        return []
    truths = []
    for group, found in monitor.found.items():
        is_in = np.where(trial.treated, arm in group, CONTROL in group)
        treated = trial.treated[is_in]
        effects = (
            effect.of_patients(trial.baselines[is_in], treated)
            if isinstance(effect, VaryingEffect)
            else np.where(treated, trial.effect, 0.0)
        )
        cured, surviving = (
            model.surviving(day, trial.predictors[is_in], effects)
            for day in (_FOR_EVER, found.longest)
        )
        cured = cured if cured > _NOBODY else 0.0
        ratio = (surviving - cured) / ((1 - cured) * surviving) if cured else 1.0
        truths.append(_Truth(cured, ratio))
    return truths
