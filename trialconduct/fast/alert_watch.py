"""The watch that an SGPV or posterior monitor keeps over a block."""

import math
from functools import cached_property

from trialconduct.core.units import NEVER
from trialconduct.fast.alerts import Alerting, alerting, alerts_of, as_posteriors, watcher
from trialconduct.fast.stops import Stops
from trialconduct.fast.timetable import Rules
from trialconduct.fast.watch import Ended, Verdicts, Watch
from trialconduct.monitors.affirmation import AlertMonitor, conclusions
from trialconduct.stats.kernels import compiled
from trialconduct.stats.quantiles import critical_value


class AlertWatch(Watch):
    """Leaves all the looks to compiled code."""

    @cached_property
    def _rule(self) -> Alerting:
        monitor = self.plan.monitors[0].new_monitor(self.plan.design, self.paths.arm)
        assert isinstance(monitor, AlertMonitor)
        return alerting(monitor, self.paths.arm)

    def hold_looks(self, rules: Rules, stops: Stops) -> None:
        """Hold each trial's looks until an alert stops it."""
        analysis, watch = self.analysis, watcher(self.analysis.estimator)
        watch(self.paths.course, rules, analysis.data, analysis.model, self._rule, stops)

    def conclude(self, verdicts: Verdicts, ended: Ended) -> Verdicts:
        """Judge the alerts at the stop and in the end. A posterior rule reports its posteriors."""
        at_stop, final, rule = verdicts.at_stop, verdicts.final, self._rule
        alerts_at_stop = compiled(alerts_of)(at_stop, rule) * (ended.stops.tick < NEVER)
        stands = self.plan.monitors[0].settings.overrun == "ignore"
        judged = at_stop if stands else final
        concluded = conclusions(alerts_at_stop, compiled(alerts_of)(judged, rule))
        if rule.is_posterior:
            critical = critical_value(self.plan.design.level, math.inf)
            at_stop, final = (
                compiled(as_posteriors)(each, rule, critical) for each in (at_stop, final)
            )
        return Verdicts(at_stop, final, [concluded], regions=rule.regions)
