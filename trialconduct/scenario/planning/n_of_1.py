"""From the `n_of_1` section to the engine's plan."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from trialconduct.analyses.blocks import BlockModel
from trialconduct.core.design import Design
from trialconduct.core.errors import Problem
from trialconduct.core.looks import RepeatingLooks
from trialconduct.core.methods import MonitorSettings
from trialconduct.core.settings import Settings
from trialconduct.core.units import ticks
from trialconduct.monitors.sequential_settings import GroupSequentialSettings
from trialconduct.plan.plan import MonitorPlan, NOf1Plan, Plan, SeriesPlan
from trialconduct.randomizers.blocks import BlocksSettings
from trialconduct.scenario.settings.model import ScenarioSettings
from trialconduct.scenario.settings.n_of_1 import NOf1Settings

_ANALYSIS_KEYS = ("adjust_for", "strata", "variance", "controls", "test", "reruns", "against")


def n_of_1_problems(
    settings: ScenarioSettings, n_of_1: NOf1Settings, design: Design
) -> Iterator[Problem]:
    """What the rest of the scenario asks for that an N-of-1 trial or series cannot do."""
    unused: list[tuple[tuple[str | int, ...], Settings, tuple[str, ...]]] = [
        (
            (),
            settings,
            ("accrual", "population", "enrollment", "randomizer", "closeout", "deadlines"),
        ),
        (("outcome",), settings.outcome, ("coefficients", "column", "dropout")),
        (("analysis",), settings.analysis, _ANALYSIS_KEYS),
        *((key, monitor, ("pause",)) for key, monitor in settings.monitors()),
        *((key, m, ("meetings",)) for key, m in settings.monitors() if m.committee_calendar()[0]),
    ]
    for parent, section, keys in unused:
        for name in sorted(section.model_fields_set.intersection(keys)):
            mend = "use `n_of_1.missed`" if name == "dropout" else "remove it"
            yield Problem((*parent, name), "it has no part in an N-of-1 trial", mend)
    if design.outcome != "continuous":
        yield Problem(("outcome", "type"), "an N-of-1 trial's is continuous", "change it")
    if design.is_platform or design.weights[0] != design.weights[1]:
        yield Problem(("arms",), "an N-of-1 trial has two, alike but for `effect`", "list two such")
    for key, monitor in settings.monitors():
        yield from (problem.under(*key, "looks") for problem in _look_problems(monitor, n_of_1))
        yield from (problem.under(*key) for problem in _sequential_problems(monitor, n_of_1))
    if n_of_1.series and not any(each.tests_the_null() for _, each in settings.monitors()):
        for name, is_set in (
            ("estimate", n_of_1.series.estimate not in (None, "naive")),
            ("boundaries", n_of_1.series.boundaries),
        ):
            if is_set:
                what = "it needs a group sequential monitor"
                yield Problem(
                    ("n_of_1", "series", name), what, "add one, or remove this", ("monitor",)
                )


def _sequential_problems(monitor: MonitorSettings, n_of_1: NOf1Settings) -> Iterator[Problem]:
    if not isinstance(monitor, GroupSequentialSettings):
        return
    if (monitor.planned_outcomes or 0) > n_of_1.blocks:
        yield Problem(
            ("planned_outcomes",), "here it counts blocks", f"write at most {n_of_1.blocks}"
        )
    if n_of_1.series and "estimates" in monitor.model_fields_set:
        yield Problem(("estimates",), "a series decides that", "use `n_of_1.series.estimate`")
    for key in ("spending", "boundary", "lower"):
        if n_of_1.series and n_of_1.series.boundaries and getattr(monitor, key):
            yield Problem((key,), "`n_of_1.series.boundaries` takes its place", "remove one")


def _look_problems(monitor: MonitorSettings, n_of_1: NOf1Settings) -> Iterator[Problem]:
    looks = monitor.looks
    moments = [looks.first or looks.every] if isinstance(looks, RepeatingLooks) else looks
    if n_of_1.series and isinstance(getattr(looks, "every", None), float):
        yield Problem((), "in a series, looks must count blocks", "write them like [7, 13]")
    for moment in moments:
        if isinstance(moment, int) and not 2 <= moment <= n_of_1.blocks:
            yield Problem(
                (),
                f"there can be no look after block {moment}",
                f"look after blocks 2 to {n_of_1.blocks}, as in {{first: 2, every: 1}}",
            )
        elif not isinstance(moment, int) and (n_of_1.series or not isinstance(moment, float)):
            yield Problem((), "these looks must count blocks", "write them like [7, 13]")


def plan_n_of_1(plan: Plan, n_of_1: NOf1Settings) -> Plan:
    """The plan as one patient's crossover: periods randomized in blocks, and analyzed by block."""
    carryover = n_of_1.carryover * (
        0.5 ** (n_of_1.washout / n_of_1.half_life) if n_of_1.half_life else 1
    )
    periods = n_of_1.blocks, n_of_1.periods_per_block, ticks(n_of_1.period), ticks(n_of_1.washout)
    return replace(
        plan,
        n_of_1=NOf1Plan(*periods, n_of_1.block_sd, carryover),
        outcome=replace(plan.outcome, dropout=n_of_1.missed),
        randomizer_settings=BlocksSettings(type="blocks", size=n_of_1.periods_per_block),
        analysis=partial(BlockModel, level=plan.design.level),
        monitors=tuple(
            replace(monitor, settings=_for_few_blocks(monitor.settings, n_of_1))
            for monitor in plan.monitors
        ),
    )


def _for_few_blocks(monitor: MonitorSettings, n_of_1: NOf1Settings) -> MonitorSettings:
    """The published method has normal boundaries, and always adjusts its estimates."""
    if not isinstance(monitor, GroupSequentialSettings):
        return monitor
    usual = {"scale": "normal", "estimates": monitor.efficacy}
    changes = {key: value for key, value in usual.items() if key not in monitor.model_fields_set}
    if n_of_1.series:
        changes["estimates"] = monitor.efficacy
    return monitor.model_copy(update=changes)


def plan_series(plan: Plan, n_of_1: NOf1Settings) -> Plan:
    """The plan with its series of patients, or unchanged if there is none.

    Its monitors must have their expectations already, since they are copied for each boundary.
    """
    if (series := n_of_1.series) is None:
        return plan

    def with_boundary(monitor: MonitorPlan, shape: object) -> MonitorPlan:
        if not monitor.settings.tests_the_null():
            return monitor
        changes = {"boundary": shape, "spending": None, "lower": None}
        return replace(monitor, settings=monitor.settings.model_copy(update=changes))

    monitor_sets = [
        tuple(with_boundary(monitor, shape) for monitor in plan.monitors)
        for shape in series.boundaries or []
    ] or [plan.monitors]
    is_tested = any(monitor.settings.tests_the_null() for monitor in plan.monitors)
    estimate = series.estimate or ("adjusted_mean" if is_tested else "naive")
    planned = SeriesPlan(series.patients, series.rate, series.effect_sd, estimate, monitor_sets)
    return replace(plan, series=planned)
