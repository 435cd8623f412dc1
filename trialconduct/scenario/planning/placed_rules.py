"""A trial's rules for a change, each with where it stands in the scenario."""

from collections.abc import Iterator
from typing import NamedTuple

from trialconduct.core.change_rules import (
    AtLook,
)
from trialconduct.core.changes import is_blinded
from trialconduct.core.errors import Key
from trialconduct.core.methods import change_rules
from trialconduct.plan.change_rules import kind_of_change
from trialconduct.plan.plan import MonitorPlan, Plan
from trialconduct.plan.stages import Split, split_of
from trialconduct.scenario.settings.by_outcome import by_outcome
from trialconduct.scenario.settings.model import ScenarioSettings


class PlacedRule(NamedTuple):
    """A rule, with its key in the scenario, its monitor, and the plan of that one's outcome."""

    key: Key
    rule: AtLook
    monitor: MonitorPlan
    plan: Plan

    def splits(self, trial: Plan) -> list[Split | None]:
        """How it splits each of the trial's outcomes into stages."""
        change, name = kind_of_change(self.rule, self.plan), self.plan.design.outcome_name
        return [split_of(each, [change], trial, name) for each in trial.outcomes]

    @property
    def is_blinded(self) -> bool:
        """Whether it never compares the arms."""
        return is_blinded(kind_of_change(self.rule, self.plan))


def placed_monitors(
    trial: Plan, settings: ScenarioSettings
) -> Iterator[tuple[Key, MonitorPlan, Plan]]:
    """Every outcome's monitors, each with its key and its outcome's plan."""
    own = by_outcome(settings)
    for plan in trial.outcomes:
        written = own[plan.design.outcome_name].monitors()
        yield from (
            (key, each, plan) for (key, _), each in zip(written, plan.monitors, strict=True)
        )


def placed_rules(trial: Plan, settings: ScenarioSettings) -> list[PlacedRule]:
    """Every monitor's rules for a change."""
    return [
        PlacedRule((*key, name), rule, monitor, plan)
        for key, monitor, plan in placed_monitors(trial, settings)
        for name, rule in change_rules(monitor.settings).items()
    ]
