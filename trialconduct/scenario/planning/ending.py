"""The one place that decides when a trial is planned to end, and whether it can."""

from collections.abc import Iterator, Sequence

from trialconduct import limits
from trialconduct.core.errors import Problem
from trialconduct.core.looks import RepeatingLooks
from trialconduct.core.methods import MonitorSettings, change_rules
from trialconduct.core.units import DAYS_IN, LAST_DAY, NEVER, ticks
from trialconduct.monitors.sequential_settings import GroupSequentialSettings
from trialconduct.plan.ending import PlannedEnd
from trialconduct.plan.schedule import Milestone, Schedule
from trialconduct.scenario.planning.platform import experimental
from trialconduct.scenario.planning.recruitment import SOURCE_KEYS, arrivals_end
from trialconduct.scenario.settings.model import ScenarioSettings
from trialconduct.scenario.settings.outcomes import TimeToEvent


def plan_end(
    settings: ScenarioSettings, supply: int | None, schedules: Sequence[Schedule]
) -> PlannedEnd:
    """`schedules` are the monitors', in their order; `supply` is the patients in a file."""
    events, follow_up = stated_end(settings)
    final = next((each.listed[-1] for each in schedules if each.ends_trial), None)
    return PlannedEnd(
        time_limit=ticks(_last_day(settings, supply)),
        waits_for_limit=_waits_for_limit(settings),
        events=events or NEVER,
        follow_up=NEVER if follow_up is None else ticks(follow_up),
        look=final or Milestone(),
        event_target=_event_target(settings, schedules),
    )


def ending_monitor(settings: ScenarioSettings, supply: int | None) -> MonitorSettings | None:
    """The monitor whose last listed look is the final analysis, if there is one."""
    monitors = [each for _, each in settings.monitors()]
    sequential = [each for each in monitors if isinstance(each, GroupSequentialSettings)]
    if told := [each for each in sequential if each.last_look == "final"]:
        return told[0]
    if has_end_of_its_own(settings, supply):
        return None
    testing = [each for each in sequential if each.efficacy]
    # A rule for futility alone sets the end only of a trial that has no other kind of monitor.
    candidates = testing or (sequential if len(sequential) == len(monitors) else [])
    return next((each for each in candidates if _last_look_is_final(each, settings)), None)


def has_end_of_its_own(settings: ScenarioSettings, supply: int | None) -> bool:
    """Whether the trial is planned for so many events, or for the outcomes of so many patients."""
    if isinstance(settings.outcome, TimeToEvent):
        return settings.outcome.max_events is not None
    return is_bounded(settings, supply)


def is_bounded(settings: ScenarioSettings, supply: int | None) -> bool:
    """Whether enrollment comes to an end without a monitor."""
    return _accrual_ends(settings, supply) or _waits_for_limit(settings)


def _last_look_is_final(monitor: GroupSequentialSettings, settings: ScenarioSettings) -> bool:
    looks = monitor.looks
    if isinstance(looks, RepeatingLooks) and looks.every:
        return False
    if said := monitor.listed_last_look():
        return said == "final"
    is_lone = isinstance(looks, RepeatingLooks) or len(looks) == 1
    has_follow_up = stated_end(settings)[1] is not None
    if monitor.efficacy:
        return not (is_lone and has_follow_up)
    return not (is_lone or has_follow_up or settings.max_duration)


def stated_end(settings: ScenarioSettings) -> tuple[int | None, float | None]:
    """A survival outcome's `max_events` and `follow_up`."""
    outcome = settings.outcome
    if isinstance(outcome, TimeToEvent):
        return outcome.max_events, outcome.follow_up
    return None, None


def _event_target(settings: ScenarioSettings, schedules: Sequence[Schedule]) -> int:
    """The events that a survival trial means to have at its end; 0 if it has no target."""
    if not isinstance(settings.outcome, TimeToEvent):
        return 0
    events, follow_up = stated_end(settings)
    final = [each.listed[-1].outcomes for each in schedules if each.ends_trial]
    if events or final or follow_up is not None:
        target = min([events or NEVER, *final])
        return target if target < NEVER else 0
    last_looks = [
        schedule.listed[-1].outcomes
        for (_, monitor), schedule in zip(settings.monitors(), schedules, strict=True)
        if not (schedule.repeats or monitor.tests_the_null() or change_rules(monitor))
    ]
    return max((count for count in last_looks if count < NEVER), default=0)


def _accrual_ends(settings: ScenarioSettings, supply: int | None) -> bool:
    dries_up = arrivals_end(settings.accrual)
    arms_end = all(
        arm.max_patients or arm.closes is not None for arm in experimental(settings).values()
    )
    return bool(settings.accrual.max_patients or supply or dries_up or arms_end)


def _waits_for_limit(settings: ScenarioSettings) -> bool:
    return settings.max_duration is not None or any(
        each.learns_from_waiting and isinstance(getattr(each.looks, "every", None), float)
        for _, each in settings.monitors()
    )


def _last_day(settings: ScenarioSettings, supply: int | None) -> float:
    if settings.max_duration:
        return settings.max_duration
    ends = _accrual_ends(settings, supply) and not _waits_for_limit(settings)
    return LAST_DAY if ends else limits.UNCAPPED_YEARS * DAYS_IN["year"]


def ending_problems(settings: ScenarioSettings, supply: int | None) -> Iterator[Problem]:
    """Why the trial could never end, or is given two final analyses."""
    if settings.outcome.dropout == 1:
        what = "everyone drops out, so no outcome ever arrives"
        yield Problem(("outcome", "dropout"), what, "write a share below 1, such as 0.1")
    monitors = settings.monitors()
    finals = [key for key, each in monitors if getattr(each, "last_look", None) == "final"]
    for key in finals[1:]:
        what = "an earlier monitor's last look is the final analysis already"
        yield Problem((*key, "last_look"), what, "keep one")
    if settings.max_duration or _accrual_ends(settings, supply):
        return
    if any(isinstance(m.looks, RepeatingLooks) and m.looks.every for _, m in monitors):
        return
    if stated_end(settings)[0] or ending_monitor(settings, supply):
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
        "accrual.countries",
    )
    yield Problem(
        ("accrual", "max_patients"),
        f"the trial cannot end: it has no cap on patients, and {why}",
        "set `max_patients`, here or on every arm, or `max_duration`; "
        "or use a monitor with `looks: {every: ...}`",
        given,
    )
