"""The two truths of the committee's exercise: the treatment does nothing, or it works."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from trialconduct.plan.effects import VaryingEffect
from trialconduct.plan.plan import Plan
from trialconduct.scenario.load import Scenario, rewritten
from trialconduct.scenario.planning.effects import typical_effect
from trialconduct.scenario.settings.resolved import resolved
from trialconduct.study.replicates import run_one
from trialconduct.teaching.fit import misfit
from trialconduct.teaching.overruling import overruled

ARM = 1
# A test at 2.5% on one side finds an effect of so many standard errors four times in five.
_DETECTABLE = 2.8


def truths(scenario: Scenario) -> tuple[Plan, Plan]:
    """The usual variant's plan with no effect, and with one that helps."""
    usual = scenario.usual.plan
    side = usual.design.benefit_side or usual.benefit_side or 1
    idle = _with_effect(scenario, usual.design.reported(0.0), side)
    effect = next(_stated_benefits(scenario, side), None)
    return idle, _with_effect(scenario, _detectable(idle) if effect is None else effect, side)


def _with_effect(scenario: Scenario, effect: Any, side: int) -> Plan:
    data = scenario.usual.data
    control, (name, arm) = data["arms"].items()
    arms = dict([control, (name, (arm or {}) | {"effect": effect})])
    plan = rewritten(scenario, data | {"arms": arms}).usual.plan
    return replace(plan, benefit_side=side, to_its_end=None)


def _stated_benefits(scenario: Scenario, side: int) -> Iterator[Any]:
    """The helpful effects that the file names: its own, its what-ifs', and the meaningful ones."""
    usual, design = scenario.usual, scenario.usual.plan.design
    alike = [each for each in scenario.variants if each.plan.design.scale == design.scale]
    effects = [each.plan.effects[ARM] for each in (usual, *alike)]
    effects = [each for each in effects if not isinstance(each, VaryingEffect)]
    for monitor in usual.plan.monitors:
        edges = getattr(monitor.settings, "meaningful", None)
        effects += [
            edge
            for edge in (edges if isinstance(edges, list | tuple) else [edges])
            if isinstance(edge, float)
        ]
    return (resolved(each) for each in effects if round(typical_effect(each, design), 9) * side > 0)


def _detectable(idle: Plan) -> float:
    """A round effect that the trial would usually find, for a file that names none."""
    (trial,), _ = run_one(overruled(idle), 1, 1)
    estimate = trial.oversight_of(ARM).closeout.final.estimate
    if not estimate.informative:
        raise misfit(
            "committee", "its treatment has no `effect`, and its data are too few to set one"
        )
    return float(f"{idle.design.reported(idle.benefit_side * _DETECTABLE * estimate.se):.2g}")
