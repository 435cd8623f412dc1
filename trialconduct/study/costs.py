"""What each trial costs."""

import numpy as np

from trialconduct.core.design import SITE
from trialconduct.core.measures import Columns
from trialconduct.core.units import DAYS_IN
from trialconduct.scenario.load import Variant


def costs(variant: Variant, columns: Columns) -> Columns:
    """Every arm's row has the whole trial's."""
    prices, plan = variant.settings.costs, variant.plan
    if prices is None:
        return {}
    arms, design = len(plan.arms), plan.design
    days = np.nan_to_num(columns.get("duration_days", np.zeros(len(columns["reject"]))))
    months = days.reshape(-1, arms).max(axis=1).repeat(arms) / DAYS_IN["month"]
    sites = len(design.covariate(SITE).levels) if design.has(SITE) else 1
    patients = (
        plan.series.patients if plan.series else 1 if plan.n_of_1 else columns["randomized_total"]
    )
    fixed = prices.per_site * max(sites, 1)
    return {"cost": fixed + prices.per_patient * patients + prices.per_month * months}
