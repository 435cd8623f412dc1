"""A trial as it goes if no monitor stops it early, which is what its operations must plan for."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from trialconduct.analyses.none import NoAnalysis
from trialconduct.core.change_rules import AtLook
from trialconduct.core.design import Design
from trialconduct.core.events import Look
from trialconduct.core.looks import FinalLook, is_final_look
from trialconduct.core.methods import Monitor, Stop
from trialconduct.core.view import View
from trialconduct.monitors.group_sequential import GroupSequential
from trialconduct.plan.plan import MonitorPlan, Plan


class Bystander(Monitor):
    """Holds a monitor's looks, and ends the trial only at the one that is the final analysis."""

    name = "bystander"
    final_look = FinalLook()

    def decide(self, look: Look, view: View) -> Stop | None:
        """Go on, whatever the data, until the planned end."""
        is_final = is_final_look(self.final_look, look.stage, look.outcomes)
        return Stop("the planned end", early=False) if is_final else None


@dataclass(frozen=True)
class BystanderPlan(MonitorPlan):
    """A monitor's calendar, without its rule for stopping."""

    final_looks: Mapping[int, FinalLook] = field(default_factory=dict)
    """By arm."""

    @cached_property
    def change_rules(self) -> tuple[AtLook, ...]:
        """None, since the trial is to run as it was planned."""
        return ()

    def new_monitor(self, design: Design, arm: int) -> Monitor:
        """A bystander for this arm's comparison."""
        monitor = Bystander(self.settings, design, None)
        monitor.final_look = self.final_looks[arm]
        return monitor


def without_early_stops(plan: Plan) -> Plan:
    """The plan with the same patients, arms and looks, but with no analysis to stop for."""
    return replace(plan.with_each_outcome(_unstoppable), multiplicity=None)


def _unstoppable(plan: Plan) -> Plan:
    monitors = tuple(_as_bystander(each, plan) for each in plan.monitors)
    return replace(
        plan,
        monitors=monitors,
        analysis=NoAnalysis,
        randomization_test=None,
        under={},
        groupings=(),
    )


def _as_bystander(monitor: MonitorPlan, plan: Plan) -> BystanderPlan:
    final_looks = {}
    for arm in plan.arms:
        own = monitor.new_monitor(plan.design, arm)
        final_looks[arm] = own.final_look if isinstance(own, GroupSequential) else FinalLook()
    return BystanderPlan(
        monitor.kind,
        monitor.settings,
        monitor.schedule,
        monitor.decision_ticks,
        monitor.ends_follow_up,
        final_looks=final_looks,
    )
