"""Which rule a design declares success by."""

from trialconduct.core.methods import MonitorSettings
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
