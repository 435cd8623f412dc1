"""What a trial costs."""

from trialconduct.core.design import SITE
from trialconduct.core.rows import Row
from trialconduct.core.units import DAYS_IN
from trialconduct.plan.finished import Values
from trialconduct.plan.plan import Plan


def sites_of(plan: Plan) -> int:
    """How many sites the plan has, whether accrual or a file of patients names them."""
    return max(len(plan.design.covariate(SITE).levels), 1) if plan.design.has(SITE) else 1


def cost(plan: Plan, days: Values, row: Row) -> Row:
    """The cost of a trial that takes so many days until its last analysis, if the plan has prices.

    `row` has its other measures.
    """
    if (prices := plan.prices) is None:
        return {}
    people = plan.series.patients if plan.series else 1 if plan.n_of_1 else row["randomized_total"]
    sites: Values = row.get("sites_opened", sites_of(plan))
    paid_days: Values = row.get("lock_day", days)
    total = (
        prices.per_site * sites
        + prices.per_patient * people
        + prices.per_month * paid_days / DAYS_IN["month"]
        + prices.per_screen_failure * row.get("screen_failed", 0)
        + prices.per_country * row.get("countries_opened", 1)
    )
    return {"cost": total}
