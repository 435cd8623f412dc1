"""The measures that randomizers and monitors give of their own, checked and put under one roof."""

from collections.abc import Mapping, Sequence
from numbers import Real

import numpy as np

from trialconduct.core.errors import MethodError
from trialconduct.core.methods import Monitor, Randomizer, is_plugin
from trialconduct.core.rows import Row
from trialconduct.measures.accuracy import EFFECTS
from trialconduct.measures.catalog import MEASURES, NEWER
from trialconduct.monitors.group_sequential import GroupSequential
from trialconduct.plan.finished import Values
from trialconduct.plan.plan import Plan

_MONITORS_OWN = """reject reject_at_stop not_trivial not_meaningful inconclusive
inconclusive_after_stop stopped_for_efficacy stopped_for_futility"""
_RESERVED = {*MEASURES, *EFFECTS, "error", "variant", "arm", "replicate", "replicates"}
_RESERVED -= {*_MONITORS_OWN.split(), *NEWER}


def of_monitors(plan: Plan, conclusions: Sequence[Mapping[str, Values]]) -> Row:
    """All the monitors' measures. A name that is taken gets the later monitor's number."""
    row: Row = {}
    sequential = [each for each in plan.monitors if issubclass(each.kind, GroupSequential)]
    for number, (monitor, own) in enumerate(zip(plan.monitors, conclusions, strict=True), 1):
        is_later_sequential = any(monitor is each for each in sequential[1:])
        for name, value in checked(monitor.kind, own).items():
            is_later_look = is_later_sequential and name.startswith("look_")
            if name in row or is_later_look:
                row[f"monitor_{number}_{name}"] = value
            if name == "stopped_for_futility" and name in row:  # by any of them
                row[name] = row[name] or value
            # Its look 1 is the first monitor's look 1 only if they have the same looks.
            elif not is_later_look or monitor.settings.looks == sequential[0].settings.looks:
                row.setdefault(name, value)
    return row


def checked(method: type[Monitor | Randomizer], measures: Mapping[str, Values]) -> Row:
    """What a method's `conclude` gave. Raises `MethodError` if a plugin's cannot be used."""
    if is_plugin(method) and (fault := _fault(measures)):
        raise MethodError(f"'{method.name}' concluded {measures!r}; {fault}")
    return dict(measures)


def _fault(measures: object) -> str | None:
    if not isinstance(measures, Mapping) or not all(
        isinstance(name, str) and isinstance(value, Real | np.bool_)
        for name, value in measures.items()
    ):
        return "it must return a dict of names to numbers or booleans"
    if taken := [name for name in measures if name in _RESERVED or name.endswith("_mcse")]:
        return f"the name '{taken[0]}' is taken"
    if ("reject" in measures) != ("reject_at_stop" in measures):
        return "it must give both `reject` and `reject_at_stop`, or neither"
    return None
