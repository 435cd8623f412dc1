"""How a verdict of sufficient follow-up compares with the truth, which the monitor never sees.

The monitor itself reports the verdicts.
"""

import math

import numpy as np

from trialconduct.core.rows import Row
from trialconduct.measures.definition import Measure
from trialconduct.monitors.follow_up import FollowUpMonitor
from trialconduct.patients.survival import RealSurvivalModel, SurvivalModel
from trialconduct.plan.finished import (
    History,
)
from trialconduct.plan.plan import Plan

MEASURES = (
    Measure("sufficient", "share", "Found sufficient", "a look found follow-up sufficient"),
    Measure("sufficient_day", "days", "Month it was", "when, if one did", spread=True),
    Measure(
        "wrongly_sufficient",
        "share",
        "Of those, wrongly",
        "of those verdicts, the ones with truly too few cured, or too many uncured at risk",
    ),
    Measure("cure_fraction", "effect", "Cure fraction then", "its estimate at that verdict"),
    Measure("cure_bias", "effect", "  its bias", "that estimate less the true share"),
    Measure("cure_coverage", "share", "  its coverage", "its interval holds the true share"),
    Measure("maller_zhou_sufficient", "share", "Sufficient by Maller-Zhou", "at the last look"),
    Measure("shen_sufficient", "share", "Sufficient by Shen", "at the last look"),
    Measure("failed_fits", "number", "Fits that failed", "cure and plain models, over all looks"),
)

_FOR_EVER = 1e300


def cure(plan: Plan, history: History, arm: int) -> Row:
    """The cure fraction at the verdict of a `follow_up` monitor; nothing if there was none."""
    row: Row = {}
    for monitor in history.monitors[arm]:
        if isinstance(monitor, FollowUpMonitor) and not math.isnan(monitor.sufficient_day):
            row |= _at_the_verdict(plan, history, arm, monitor)
    return row


def _at_the_verdict(plan: Plan, history: History, arm: int, monitor: FollowUpMonitor) -> Row:
    """Where the arms are fitted apart, these are means, and it is wrong if it is for either."""
    model, ledger, cohort = plan.outcome.model, history.ledger, history.cohort
    fits = [each.best for each in monitor.found.values() if each.best]
    row = {"cure_fraction": float(np.mean([fit.cure_fraction for fit in fits]))}
    if isinstance(model, RealSurvivalModel) or not isinstance(model, SurvivalModel):
        return row
    errors, covered, wrong = [], [], False
    for (group, found), fit in zip(monitor.found.items(), fits, strict=True):
        patients = [each for each in ledger.comparisons[arm].patients if ledger.arm[each] in group]
        predictors = np.array([cohort.predictor[each] for each in patients])
        effects = np.array([cohort.effects[ledger.arm[each]] for each in patients])
        cured, surviving = (
            model.surviving(day, predictors, effects) for day in (_FOR_EVER, found.longest)
        )
        ratio = (surviving - cured) / ((1 - cured) * surviving) if cured else 1.0
        wrong |= cured <= monitor.settings.cure_above or ratio >= monitor.settings.ratio_below
        errors.append(fit.cure_fraction - cured)
        covered.append(fit.cure_interval[0] <= cured <= fit.cure_interval[1])
    means = {"cure_bias": float(np.mean(errors)), "cure_coverage": float(np.mean(covered))}
    return row | means | {"wrongly_sufficient": wrong}
