"""Which rule a design declares success by."""

from typing import Any

from trialconduct.core.methods import MonitorSettings, overrun_rule
from trialconduct.monitors.affirmation import AlertSettings
from trialconduct.monitors.posterior import PosteriorSettings
from trialconduct.monitors.regions import RegionSettings
from trialconduct.plan.plan import Plan


def stops_by_regions(monitor: MonitorSettings) -> bool:
    """Whether the monitor can stop for success by a rule of its own, which spends no alpha."""
    return isinstance(monitor, AlertSettings) and monitor.stop_for != "not_meaningful"


def deciding_posterior(plan: Plan) -> PosteriorSettings | None:
    """A posterior monitor declares success by its threshold, unless it is for futility alone."""
    settings = [monitor.settings for monitor in plan.monitors]
    if plan.series or plan.randomization_test or any(each.tests_the_null() for each in settings):
        return None
    first = next((each for each in settings if isinstance(each, RegionSettings)), None)
    if isinstance(first, PosteriorSettings) and first.stop_for != "not_meaningful":
        return first
    return None


def stop_stands(plan: Plan, stopped_by: Any) -> Any:
    """Whether the verdict is that of the stop, given the number of the monitor that called for it.

    A monitor's `overrun: ignore` holds for its own stops, and for all if its bounds are the test.
    """
    stands = False
    for number, monitor in enumerate(plan.monitors, 1):
        if overrun_rule(monitor.settings) == "ignore":
            sets_the_end = monitor.schedule.ends_trial or len(plan.monitors) == 1
            is_own = (stopped_by == number) | ((stopped_by == 0) & sets_the_end)
            stands |= is_own | monitor.settings.tests_the_null()
    return stands
