"""From the `monitor` section to the engine's plans."""

from collections.abc import Callable, Iterator

from trialconduct.core.design import Design
from trialconduct.core.errors import Problem
from trialconduct.core.looks import observed_wait
from trialconduct.core.meetings import listed_and_gap
from trialconduct.core.methods import MonitorSettings
from trialconduct.core.units import NEVER, ticks
from trialconduct.plan.meetings import Meetings
from trialconduct.plan.plan import MonitorPlan
from trialconduct.scenario.planning.ending import ending_monitor
from trialconduct.scenario.planning.overrun import overrun_problems
from trialconduct.scenario.planning.own import type_of_outcome
from trialconduct.scenario.planning.schedule import plan_schedule
from trialconduct.scenario.settings.catalog import Catalog
from trialconduct.scenario.settings.model import ScenarioSettings


def monitor_problems(settings: ScenarioSettings, design: Design) -> Iterator[Problem]:
    """Why the monitors cannot serve this design, alone or together."""
    testing = [key for key, monitor in settings.monitors() if monitor.tests_the_null()]
    if testing and settings.analysis.test == "randomization":
        what = "a randomization test takes no account of the alpha that the boundaries spend"
        yield Problem(("analysis", "test"), what, "remove it, or the efficacy boundaries")
    yield from overrun_problems(settings)
    for key in testing[1:]:
        what = "an earlier monitor has efficacy boundaries too, and both would spend alpha"
        yield Problem(key, what, "keep one, or give this one `efficacy: false`")
    for key, monitor in settings.monitors():
        yield from (problem.under(*key) for problem in monitor.problems(design))
        if observed_wait(monitor.looks) and monitor.committee_calendar()[0]:
            what = "a committee sees the interval only at its `meetings`, not at each outcome"
            yield Problem((*key, "looks", "first", "observed"), what, "remove it, or `meetings`")
        if monitor.pause is True and design.outcome == "survival":
            what = "with a survival outcome, the overrun is not in until everyone has the event"
            yield Problem((*key, "pause"), what, "give a length, such as `pause: 6 months`")


def monitor_notes(settings: ScenarioSettings) -> Iterator[str]:
    """What an author may not expect of these monitors beside each other, or beside the test."""
    monitors = [monitor for _, monitor in settings.monitors()]
    if monitors and settings.analysis.test == "randomization":
        yield (
            "The randomization test treats the trial's size as fixed. After a stop that the data "
            "brought about, it is no longer exact."
        )
    waits = filter(None, (observed_wait(each.looks) for each in monitors))
    if type_of_outcome(settings) == "continuous" and any(each.at_least == 1 for each in waits):
        yield (
            "Three or four outcomes can give a narrow interval by chance, and so end the wait. "
            "To rule that out, add `at_least: 10` beside `observed`."
        )
    if any(each.tests_the_null() for each in monitors) and any(
        getattr(each, "stop_for", "not_meaningful") != "not_meaningful" for each in monitors
    ):
        yield (
            "Only the group sequential monitor's own looks can reject the null, so a trial that "
            "another monitor stops as not trivial does not. See `stop_for`."
        )


def plan_monitors(
    settings: ScenarioSettings, catalog: Catalog, design: Design, expected_sd: Callable[[], float]
) -> tuple[MonitorPlan, ...]:
    """Each monitor's plan, in the scenario's order. `expected_sd` is called only if needed."""
    usual = "end" if design.outcome == "survival" else "follow"
    tester = next((each for _, each in settings.monitors() if each.tests_the_null()), None)
    ending = ending_monitor(settings, design.supply)
    return tuple(
        MonitorPlan(
            catalog.find("monitor", monitor.type),
            monitor.beside(tester) if tester else monitor,
            plan_schedule(monitor.looks, design, expected_sd)._replace(
                ends_trial=monitor is ending, meetings=_meetings(monitor)
            ),
            _meetings(monitor).after_cut + ticks(monitor.decision_delay),
            (monitor.after_stop or usual) == "end",
            None if not monitor.pause else NEVER if monitor.pause is True else ticks(monitor.pause),
            observed_wait(monitor.looks),
        )
        for _, monitor in settings.monitors()
    )


def _meetings(monitor: MonitorSettings) -> Meetings:
    dates, data_cut = monitor.committee_calendar()
    if dates is None:
        return Meetings()
    (listed, every), after_cut = listed_and_gap(dates), ticks(data_cut)
    cuts = tuple(ticks(meeting) - after_cut for meeting in listed)
    return Meetings(cuts, ticks(every) if every else NEVER, after_cut)
