"""Plans in which a student, and not the monitor, decides when the trial stops."""

from dataclasses import dataclass, replace

from trialconduct.core.design import Design
from trialconduct.core.events import Look
from trialconduct.core.looks import is_final_look
from trialconduct.core.methods import Decision, Monitor, Stop
from trialconduct.core.view import View
from trialconduct.monitors.group_sequential import GroupSequential
from trialconduct.plan.plan import MonitorPlan, Plan


@dataclass(frozen=True)
class _Overruled(MonitorPlan):
    """A monitor that keeps its calendar and its final test, but whose early stops are ignored."""

    stop_day: float | None = None

    def new_monitor(self, design: Design, arm: int) -> Monitor:
        """The scenario's own monitor, with the student's decisions in place of its own."""
        monitor = super().new_monitor(design, arm)
        advise = monitor.decide

        def decide(look: Look, view: View) -> Decision | None:
            advice = advise(look, view)  # it spends its alpha, so the final test stays its own
            if look.day == self.stop_day:
                return Stop("the committee's choice")
            if isinstance(advice, Stop) and (not advice.early or _is_last(monitor, look)):
                return replace(advice, early=False)
            return None

        monitor.decide = decide  # type: ignore[method-assign]
        return monitor


def _is_last(monitor: Monitor, look: Look) -> bool:
    return isinstance(monitor, GroupSequential) and is_final_look(
        monitor.final_look, look.stage, look.outcomes
    )


def overruled(plan: Plan, stop_day: float | None = None) -> Plan:
    """The plan that stops at the first monitor's look of this day or, with none, at its end."""
    monitors = tuple(
        _Overruled(**vars(replace(each, pause_ticks=None)), stop_day=None if place else stop_day)
        for place, each in enumerate(plan.monitors)
    )
    return replace(plan, monitors=monitors)
