"""A scenario with several outcomes, as one ordinary scenario for each of them."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from trialconduct.core.errors import Key, Problem
from trialconduct.core.methods import MonitorSettings
from trialconduct.patients.continuous import ContinuousOutcome
from trialconduct.patients.outcome import MeasuredOutcome
from trialconduct.patients.survival import DropoutOverTime
from trialconduct.scenario.settings.arms import ArmSettings
from trialconduct.scenario.settings.model import ScenarioSettings
from trialconduct.scenario.settings.outcomes import Outcome

Dropout = float | DropoutOverTime
_COLUMN_KEYS = ("column", "event_column")
_SHARES = (np.arange(200) + 0.5) / 200


def by_outcome(settings: ScenarioSettings) -> dict[str, ScenarioSettings]:
    """The scenario as each outcome sees it, by name. A lone `outcome` has an empty name."""
    if not settings.outcomes:
        return {"": settings}
    return {name: _as_seen_by(name, settings) for name in settings.outcomes}


def _as_seen_by(name: str, settings: ScenarioSettings) -> ScenarioSettings:
    assert settings.outcomes
    named, first = settings.outcomes[name], next(iter(settings.outcomes))
    own = {key: getattr(named.analysis, key) for key in _given(named.analysis)}
    outcome, monitor = named.outcome, settings.monitor
    if (dropout := dropout_of(name, settings)) is not None:
        outcome = outcome.model_copy(update={"dropout": _as_written_for(outcome, dropout)})
    monitors = [_judging(each, first) for _, each in settings.monitors()]
    others = [each.outcome for other, each in settings.outcomes.items() if other != name]
    named_columns = (getattr(each, key, None) for each in others for key in _COLUMN_KEYS)
    columns = list(filter(None, named_columns))
    return settings.model_copy(
        update={
            "outcomes": {name: named.model_copy(update={"others_columns": columns})},
            "outcome": outcome,
            "arms": {key: _arm_on(name, outcome, arm) for key, arm in settings.arms.items()},
            "analysis": settings.analysis.model_copy(update=own),
            "monitor": monitors if isinstance(monitor, list) else next(iter(monitors), None),
        }
    )


def _given(section: Any) -> set[str]:
    return set(section.model_fields_set) if section else set()


def _judging(monitor: MonitorSettings, first: str) -> MonitorSettings:
    return monitor if monitor.outcome else monitor.model_copy(update={"outcome": first})


def _arm_on(name: str, outcome: Outcome, arm: ArmSettings) -> ArmSettings:
    own: dict[str, Any] = {"effect": (arm.effects or {}).get(name), "effects": None}
    if not isinstance(outcome, ContinuousOutcome):
        own["sd"] = None
    if arm.dropout:
        own["dropout"] = _as_written_for(outcome, arm.dropout)
    return arm.model_copy(update=own)


def dropout_of(name: str, settings: ScenarioSettings) -> Dropout | None:
    """The outcome's own dropout or, since a patient is lost to all at once, another outcome's.

    One over time holds for any outcome, and a bare share for other measurements alone.
    """
    assert settings.outcomes
    own = settings.outcomes[name].outcome
    stated: list[Dropout] = [
        each.outcome.dropout for each in settings.outcomes.values() if each.outcome.dropout
    ]
    if "dropout" in own.model_fields_set:
        stated = [own.dropout] if own.dropout else []
    over_time = [each for each in stated if isinstance(each, DropoutOverTime)]
    return next(iter(over_time or (stated if isinstance(own, MeasuredOutcome) else [])), None)


def _as_written_for(outcome: Outcome, dropout: Dropout) -> Dropout:
    """A measurement takes a share: those who are lost before it is due."""
    if not (isinstance(outcome, MeasuredOutcome) and isinstance(dropout, DropoutOverTime)):
        return dropout
    if isinstance(outcome.delay, float):
        return -math.expm1(-dropout.rate * outcome.delay)
    return float(-np.expm1(-dropout.rate * outcome.delay.quantile(_SHARES)).mean())


def as_written(problem: Problem, name: str, settings: ScenarioSettings) -> Problem:
    """A problem of one outcome's own scenario, with the key that it has in the file."""
    assert settings.outcomes
    key, own_analysis = problem.key, _given(settings.outcomes[name].analysis)
    moved: Key = key
    if key[:1] == ("outcome",):
        moved = ("outcomes", name, *key[1:])
    elif key[:1] == ("arms",) and key[2:3] == ("effect",):
        moved = (*key[:2], "effects", name, *key[3:])
    elif key[:1] == ("analysis",) and own_analysis.intersection(key[1:2]):
        moved = ("outcomes", name, *key)
    elif key[:1] == ("analysis",) and any(each.startswith("outcome") for each in problem.given):
        mend = f"{problem.mend}; or move it to the `analysis` of the outcomes that it is for"
        return replace(problem, what=f"for '{name}', {problem.what}", mend=mend)
    return replace(problem, key=moved)
