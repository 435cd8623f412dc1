"""How a verdict of sufficient follow-up compares with the truth, which the monitor never sees."""

import math

import numpy as np

from trialconduct.core.measures import Row
from trialconduct.engine.trial import Trial
from trialconduct.monitors.follow_up import FollowUpMonitor
from trialconduct.patients.survival import RealSurvivalModel, SurvivalModel

_FOR_EVER = 1e300


def cure_measures(trial: Trial, arm: int, monitor: FollowUpMonitor) -> Row:
    """By arm, these are means over the two; and the verdict is wrong if it is for either."""
    model, ledger, cohort = trial.plan.outcome.model, trial.ledger, trial.cohort
    if math.isnan(monitor.sufficient_day):
        return {}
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
