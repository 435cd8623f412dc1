"""Which engine runs each variant, and which variants run together."""

from collections.abc import Iterator, Mapping
from typing import Literal, cast, get_args

from trialconduct.core.errors import InputError, Problem, suggest
from trialconduct.fast.scope import obstacle
from trialconduct.plan.plan import Plan
from trialconduct.scenario.load import Scenario, Variant
from trialconduct.study.replicates import Family

Engine = Literal["auto", "compiled", "events"]
_MOST_KIN = 64


def checked_engine(engine: str, scenario: Scenario) -> Engine:
    if engine not in (known := get_args(Engine)):
        raise InputError(Problem(("engine",), f"'{engine}' is no engine", suggest(engine, known)))
    for variant in scenario.variants * (engine == "compiled"):
        if reason := obstacle(variant.plan):
            what = f"variant {variant.number} cannot be compiled: {reason}"
            raise InputError(Problem(("engine",), what, "leave the choice to `auto`"))
    return cast(Engine, engine)


def choose(variant: Variant, engine: Engine = "auto") -> tuple[str, str]:
    """The engine that runs, and why."""
    if reason := "it was asked for" if engine == "events" else obstacle(variant.plan):
        return "events", reason
    return "compiled", "it has two arms, and nothing but a stop can change its patients' path"


def family_of(variant: Variant) -> Family:
    return Family({variant.number: variant.plan}, choose(variant)[0] == "compiled")


def families(
    scenario: Scenario, done: Mapping[int, int], engine: Engine
) -> Iterator[tuple[Family, int]]:
    """Each with the number of replicates that its variants have already."""
    groups: dict[tuple[int, str | int], list[tuple[int, Plan]]] = {}
    for each in scenario.variants:
        kin = (
            each.plan.fingerprint.patients if choose(each, engine)[0] == "compiled" else each.number
        )
        groups.setdefault((done[each.number], kin), []).append((each.number, each.plan))
    for (replicates, kin), members in groups.items():
        members.sort(key=lambda member: member[1].fingerprint.path)
        for first in range(0, len(members), _MOST_KIN):
            yield Family(dict(members[first : first + _MOST_KIN]), isinstance(kin, str)), replicates
