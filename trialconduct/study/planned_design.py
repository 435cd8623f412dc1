"""A group sequential design with no scenario, laid out as a simulated trial's monitor would."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from trialconduct.core.design import Design
from trialconduct.core.errors import InputError, Problem
from trialconduct.core.methods import Expectation
from trialconduct.monitors.sequential_plan import MOST_PLANNED_LOOKS, SequentialPlan
from trialconduct.monitors.sequential_settings import GroupSequentialSettings
from trialconduct.scenario.reading.validation import validate_section
from trialconduct.stats.boundaries import Bounds
from trialconduct.study.bare_design import refuse_any

USUAL_ALPHA = 0.05


class PlannedDesign(NamedTuple):
    """A design's plan, and the bounds of each of its looks."""

    plan: SequentialPlan
    bounds: tuple[Bounds, ...]


def futility_section(futility: Any, binding: bool) -> dict[str, Any] | None:
    """A monitor's `futility`, from such a mapping or from z values; else `InputError`."""
    if futility is None:
        if binding:
            mend = "give it, or remove this"
            raise InputError(Problem(("binding",), "there is no `futility`", mend))
        return None
    section = dict(futility) if isinstance(futility, Mapping) else {"z": futility}
    if binding and section.setdefault("binding", True) is not True:
        raise InputError(Problem(("binding",), "`futility` says otherwise", "give it once"))
    return section


def planned_design(
    rule: Mapping[str, Any], fractions: tuple[float, ...], design: Design
) -> PlannedDesign:
    """The design over these looks, of which the last has all the information; else `InputError`.

    `rule` has settings of a group sequential monitor, with None for one that is left out.
    """
    if len(fractions) > MOST_PLANNED_LOOKS:
        what = f"it has {len(fractions)} looks"
        raise InputError(Problem(("at",), what, f"give at most {MOST_PLANNED_LOOKS}"))
    given = {key: value for key, value in rule.items() if value is not None}
    # The plan takes the information from its `Expectation`, so the looks need only be numbered.
    monitor = {"type": "group_sequential", "looks": range(1, len(fractions) + 1)}
    settings = validate_section(GroupSequentialSettings, monitor | given)
    if settings.alpha is None and not isinstance(settings.boundary, list):
        settings = settings.model_copy(update={"alpha": USUAL_ALPHA})
    refuse_any([*settings.problems(design), *_futility_problems(settings, len(fractions))])
    plan = SequentialPlan(settings, design, Expectation(fractions, 1.0, ends_with_list=True))
    refuse_any(plan.problems())
    bounds = tuple(plan.ahead(0, 0.0, plan.nothing_spent).values())
    for look, each in enumerate(bounds, 1):
        if each.futility >= each.upper:
            what = f"at look {look} it leaves no z below the critical value, {each.upper:.4f}"
            mend = (
                "spend less there" if settings.spends_beta else "give a lower bound, as a z value"
            )
            raise InputError(Problem(("futility",), what, mend))
    return PlannedDesign(plan, bounds)


def _futility_problems(settings: GroupSequentialSettings, looks: int) -> Iterator[Problem]:
    if not (futility := settings.futility):
        return
    if looks == 1:
        yield Problem(("futility",), "there is no interim look in `at`", "remove it")
    if futility.binding and isinstance(settings.boundary, list):
        yield Problem(("binding",), "the z values in `boundary` are fixed already", "remove it")
    if futility.assuming is not None:
        what = "the bound under an assumed effect depends on each look's standard error"
        yield Problem(("futility",), what, "remove `assuming`, or give z values")
