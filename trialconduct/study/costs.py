"""What each trial costs."""

import numpy as np

from trialconduct.core.design import SITE
from trialconduct.core.measures import Columns
from trialconduct.core.units import DAYS_IN, TICKS_PER_DAY
from trialconduct.plan.plan import Plan
from trialconduct.scenario.load import Variant
from trialconduct.stats.arrays import Floats


def sites_of(plan: Plan) -> int:
    return max(len(plan.design.covariate(SITE).levels), 1) if plan.design.has(SITE) else 1


def trial_days(plan: Plan, durations: Floats, timed_out: Floats) -> Floats:
    """By replicate, to the last final analysis. An arm that is still awaited keeps a trial on."""
    days = np.where(timed_out == 1, plan.end.time_limit / TICKS_PER_DAY, np.nan_to_num(durations))
    last: Floats = (durations if plan.series else days).reshape(-1, len(plan.arms)).max(axis=1)
    return last


def costs(variant: Variant, columns: Columns) -> Columns:
    """Every arm's row has the whole trial's."""
    prices, plan = variant.settings.costs, variant.plan
    if prices is None:
        return {}
    days = trial_days(plan, columns.get("duration_days", np.zeros(1)), columns["timed_out"])
    months = days.repeat(len(plan.arms)) / DAYS_IN["month"]
    patients = (
        plan.series.patients if plan.series else 1 if plan.n_of_1 else columns["randomized_total"]
    )
    fixed = prices.per_site * sites_of(plan)
    return {"cost": fixed + prices.per_patient * patients + prices.per_month * months}
