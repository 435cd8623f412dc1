"""Whether a trial can end."""

from collections.abc import Iterator

from trialconduct import limits
from trialconduct.core.errors import Problem
from trialconduct.core.looks import RepeatingLooks
from trialconduct.core.units import DAYS_IN, LAST_DAY
from trialconduct.scenario.model import ScenarioSettings
from trialconduct.scenario.platform import experimental
from trialconduct.scenario.recruitment import SOURCE_KEYS, site_groups


def accrual_ends(settings: ScenarioSettings, supply: int | None) -> bool:
    dries_up = all(group.steps[-1][1] == 0 for group in site_groups(settings.accrual))
    arms_end = all(
        arm.max_patients or arm.closes is not None for arm in experimental(settings).values()
    )
    return bool(settings.accrual.max_patients or supply or dries_up or arms_end)


def runs_to_last_day(settings: ScenarioSettings) -> bool:
    """Whether a trial in which no event is left to come goes on nevertheless."""
    return settings.max_duration is not None or any(
        each.learns_from_waiting and isinstance(getattr(each.looks, "every", None), float)
        for _, each in settings.monitors()
    )


def last_day(settings: ScenarioSettings, supply: int | None) -> float:
    if settings.max_duration:
        return settings.max_duration
    ends = accrual_ends(settings, supply) and not runs_to_last_day(settings)
    return LAST_DAY if ends else limits.UNCAPPED_YEARS * DAYS_IN["year"]


def ending_problems(settings: ScenarioSettings, supply: int | None) -> Iterator[Problem]:
    outcome = settings.outcome
    if outcome.dropout == 1:
        what = "everyone drops out, so no outcome ever arrives"
        yield Problem(("outcome", "dropout"), what, "write a share below 1, such as 0.1")
    if settings.max_duration or accrual_ends(settings, supply):
        return
    monitors = settings.monitors()
    if any(isinstance(m.looks, RepeatingLooks) and m.looks.every for _, m in monitors):
        return
    if getattr(outcome, "max_events", None) or any(m.tests_the_null() for _, m in monitors):
        return
    why = "its looks run out" if monitors else "it has no monitor"
    given = (
        *SOURCE_KEYS,
        "max_duration",
        "monitor",
        "population.file",
        "population.sampling",
        "outcome.max_events",
        "arms",
    )
    yield Problem(
        ("accrual", "max_patients"),
        f"the trial cannot end: it has no cap on patients, and {why}",
        "set `max_patients`, here or on every arm, or `max_duration`; "
        "or use a monitor with `looks: {every: ...}`",
        given,
    )
