"""A monitor's futility rule and its rule for the overrun, as `check` describes them."""

import math

from trialconduct.core.design import Design
from trialconduct.core.methods import MonitorSettings, overrun_rule
from trialconduct.monitors.sequential_plan import sequential_plan
from trialconduct.monitors.sequential_settings import GroupSequentialSettings
from trialconduct.plan.plan import MonitorPlan
from trialconduct.report.settings_words import in_full

_MOST_BOUNDS = 6
_OVERRUN = {
    "recheck": "",
    "deletion": "; the overrun is judged by the deletion method",
    "ignore": "; the verdict at the stop stands, whatever the overrun",
}


def overrun_in_words(settings: MonitorSettings) -> str:
    """A clause to add to the monitor's description; none for the usual rule."""
    return _OVERRUN[overrun_rule(settings)]


def spending_in_words(spending: object, error: str, total: float) -> str:
    """A spending function by its name, or a list as the amounts of `error` that it comes to."""
    if not isinstance(spending, list):
        return f"{in_full(spending)} spending of {error}"
    amounts = (f"{total * each / spending[-1]:.4g}" if each else "none" for each in spending)
    return f"spending {', '.join(amounts)} of {error} by each look in turn"


def but_not_at(skipped: list[int] | None) -> str:
    """A clause on the looks that have no bound, if there are any."""
    if not skipped:
        return ""
    return f", but not at look{'s' * (len(skipped) > 1)} {', '.join(map(str, skipped))}"


def beta_spending_in_words(monitor: MonitorPlan, design: Design) -> str | None:
    """The rule, with its bounds at the first arm's planned looks; None if it spends no beta."""
    settings = monitor.settings
    if not (isinstance(settings, GroupSequentialSettings) and (rule := settings.futility)):
        return None
    plan = sequential_plan(settings, design, next(iter(monitor.expectations.values())))
    if not plan.beta_design:
        return None
    start, bounds = plan.beta_design
    text = (
        f"by {spending_in_words(rule.spending, 'beta', rule.beta)}{but_not_at(rule.skip_looks)}, "
        f"{'' if rule.binding else 'non-'}binding, for a power of {100 * (1 - rule.beta):.4g}% "
        f"at an effect of {abs(start.drift):.2f} final standard errors"
    )
    if not 0 < len(bounds) - 1 <= _MOST_BOUNDS:
        return text
    statistic = "|z|" if len(plan.shapes) == 2 and not plan.facing else "z toward benefit"
    values = (
        f"{each.futility:.2f}" if each.futility > -math.inf else "none" for each in bounds[:-1]
    )
    return f"{text} (as planned, the bounds on {statistic} are {', '.join(values)})"
