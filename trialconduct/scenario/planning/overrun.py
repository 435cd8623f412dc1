"""What a monitor's rule for the overrun cannot be combined with, and when it has nothing to do."""

from collections.abc import Iterator

from trialconduct.core.errors import Problem, dotted
from trialconduct.core.methods import MonitorSettings, overrun_rule
from trialconduct.monitors.follow_up import FollowUpSettings
from trialconduct.monitors.sequential_settings import GroupSequentialSettings
from trialconduct.plan.plan import Plan
from trialconduct.scenario.settings.model import ScenarioSettings


def overrun_problems(settings: ScenarioSettings) -> Iterator[Problem]:
    """Refuse a rule other than `recheck` where it has no meaning."""
    for key, monitor in settings.monitors():
        if overrun_rule(monitor) != "recheck" and (obstacle := _obstacle(settings, monitor)):
            yield Problem((*key, "overrun"), *obstacle)


def _obstacle(settings: ScenarioSettings, monitor: MonitorSettings) -> tuple[str, str] | None:
    has_boundaries = isinstance(monitor, GroupSequentialSettings) and monitor.efficacy
    if isinstance(monitor, FollowUpSettings):
        return "this monitor's stop is no verdict on the effect", "remove it"
    if overrun_rule(monitor) == "deletion" and not has_boundaries:
        what = "the deletion method needs the efficacy boundaries of a group sequential monitor"
        return what, "write recheck or ignore"
    if monitor.pause:
        return "a pause is there to recheck the stop on the overrun", "remove this, or `pause`"
    if settings.analysis.test == "randomization":
        what = "the randomization test is made only at the end, so a stop has no verdict to keep"
        return what, "remove this, or `analysis.test`"
    if settings.n_of_1 and settings.n_of_1.series:
        return "a series is judged by its pooled estimate, and not at a stop", "remove it"
    return None


def overrun_notes(settings: ScenarioSettings, plan: Plan, is_prompt: bool) -> Iterator[str]:
    """Warn of a rule that meets no overrun. `is_prompt`: outcomes are known at once."""
    for (key, written), monitor in zip(settings.monitors(), plan.monitors, strict=True):
        ends_at_once = monitor.ends_follow_up or (is_prompt and not plan.n_of_1)
        if overrun_rule(written) != "recheck" and ends_at_once and not monitor.decision_ticks:
            why = "follow-up ends with it" if monitor.ends_follow_up else "no outcome is pending"
            yield (
                f"A stop takes effect at once and {why}, so there is no overrun, and "
                f"`{dotted(key)}.overrun` changes nothing."
            )
