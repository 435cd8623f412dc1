"""Which engine runs each variant, and which variants run together."""

from collections.abc import Hashable, Iterator, Mapping
from typing import Literal, cast, get_args

from trialconduct.core.errors import InputError, Problem, suggest
from trialconduct.fast.platform.scope import is_walked
from trialconduct.fast.scope import is_costly, obstacle
from trialconduct.scenario.load import Scenario, Variant
from trialconduct.study.replicates import Family

Engine = Literal["auto", "compiled", "events"]
_LARGEST_FAMILY = 64


def checked_engine(engine: str, scenario: Scenario) -> Engine:
    """The engine that was asked for; `InputError` if there is none such, or it cannot serve."""
    if engine not in (known := get_args(Engine)):
        raise InputError(Problem(("engine",), f"'{engine}' is no engine", suggest(engine, known)))
    for variant in scenario.variants:
        if engine == "compiled" and (reason := obstacle(variant.plan)):
            what = f"variant {variant.number} cannot be compiled: {reason}"
            raise InputError(Problem(("engine",), what, "leave the choice to `auto`"))
    return cast(Engine, engine)


def is_compiled(variant: Variant, engine: Engine = "auto") -> bool:
    """Whether the variant runs on the compiled engine."""
    return engine != "events" and not obstacle(variant.plan)


def is_quick(variant: Variant, engine: Engine = "auto") -> bool:
    """Whether its replicates cost so little that many more can be run than were asked for."""
    return is_compiled(variant, engine) and not (is_walked(variant.plan) or is_costly(variant.plan))


def choose(variant: Variant, engine: Engine = "auto") -> tuple[str, str]:
    """The name of the engine that runs the variant, and why it does."""
    if is_compiled(variant, engine):
        if variant.plan.is_enrollment_alone:
            return "compiled", "no outcome can change who enrolls"
        if is_walked(variant.plan):
            return "compiled", "its path can be laid out from one decision to the next"
        return "compiled", "it has two arms, and nothing but a stop can change who enrolls"
    return "events", "it was asked for" if engine == "events" else str(obstacle(variant.plan))


def family_of(variant: Variant) -> Family:
    """The variant as a family of its own, on the quicker engine that can run it."""
    return Family({variant.number: variant.plan}, is_compiled(variant))


def families(
    scenario: Scenario, done: Mapping[int, int], engine: Engine
) -> Iterator[tuple[Family, int]]:
    """The variants in groups that run together, each with the replicates that it has already."""
    groups: dict[Hashable, list[Variant]] = {}
    for each in scenario.variants:
        # Only the compiled engine can lay out the same patients once for several variants.
        shared = each.plan.fingerprint.patients if is_compiled(each, engine) else each.number
        groups.setdefault((done[each.number], shared), []).append(each)
    for members in groups.values():
        members.sort(key=lambda each: each.plan.fingerprint.path)
        for start in range(0, len(members), _LARGEST_FAMILY):
            plans = {each.number: each.plan for each in members[start : start + _LARGEST_FAMILY]}
            yield Family(plans, is_compiled(members[0], engine)), done[members[0].number]
