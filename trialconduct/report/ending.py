"""The planned end of a trial, in one sentence."""

from collections.abc import Iterator

from trialconduct.core.look_rules import RuledLook
from trialconduct.core.looks import listed_looks
from trialconduct.core.units import LAST_DAY, NEVER, TICKS_PER_DAY, rough_duration, ticks
from trialconduct.monitors.sequential_plan import sequential_plan
from trialconduct.monitors.sequential_settings import GroupSequentialSettings
from trialconduct.plan.plan import Plan
from trialconduct.report.look_words import rule_in_words
from trialconduct.report.text import plural
from trialconduct.scenario.load import Variant
from trialconduct.scenario.planning.ending import is_bounded
from trialconduct.scenario.settings.model import ScenarioSettings


def end_in_words(variant: Variant) -> str:
    """When the final analysis is held, if no monitor stops the trial before."""
    plan, settings = variant.plan, variant.settings
    whose = "each arm's final analysis" if len(plan.arms) > 1 else "the final analysis"
    opening = f"unless a monitor stops it sooner, {whose}" if plan.monitors else whose
    ends = list(_stated_ends(settings, plan))
    if plan.design.outcome != "survival" and is_bounded(settings, plan.design.supply):
        ends.insert(0, "when the last outcome is in")
    elif is_bounded(settings, plan.design.supply) and not _has_last_day(plan):
        ends.append("when no more events can come")
    ends += _full_information(plan)
    if settings.max_duration or (plan.end.time_limit < ticks(LAST_DAY) and not ends):
        limit = settings.max_duration or rough_duration(plan.end.time_limit / TICKS_PER_DAY)
        ends.append(f"at the time limit of {limit}")
    if len(ends) == 1:
        return f"{opening} is held {ends[0]}"
    return f"{opening} is held {', '.join(ends[:-1])} or {ends[-1]}, whichever comes first"


def _has_last_day(plan: Plan) -> bool:
    """Whether a survival trial goes on to a day of its own, even with no event left to come."""
    return plan.end.follow_up < NEVER or plan.end.look.tick < NEVER or plan.end.waits_for_limit


def _stated_ends(settings: ScenarioSettings, plan: Plan) -> Iterator[str]:
    end, noun = plan.end, _counted(plan)
    count = plural(end.look.outcomes, noun) if end.look.outcomes < NEVER else None
    date = None
    for monitor in plan.monitors:
        _, last = listed_looks(monitor.settings.looks)[-1]
        if monitor.schedule.ends_trial and end.look.rule and isinstance(last, RuledLook):
            yield f"at the last look ({rule_in_words(last, noun)})"
        elif monitor.schedule.ends_trial and end.look.tick < NEVER:
            date = str(getattr(last, "date", last))
    if count and date:
        which = "later" if end.look.both else "first"
        yield f"at the last look (the {which} of {count} and {date})"
    elif count or date:
        yield f"at the last look ({count or date})"
    if end.events < NEVER:
        yield f"at {plural(end.events, noun)}"
    if (follow_up := getattr(settings.outcome, "follow_up", None)) is not None:
        yield f"{follow_up} after the last patient is randomized"


def _full_information(plan: Plan) -> Iterator[str]:
    """A look with all the planned information spends all of alpha, and so is final too."""
    for monitor in plan.monitors:
        own = monitor.settings
        if not (isinstance(own, GroupSequentialSettings) and own.efficacy):
            continue
        total = sequential_plan(own, plan.design, monitor.expectations[1]).total
        interims = monitor.schedule.listed[: -1 if monitor.schedule.ends_trial else None]
        may_reach_it = monitor.schedule.repeats or any(
            total <= look.outcomes < NEVER for look in interims
        )
        # The count at a look with a rule varies, so one expected near the total may pass it.
        foreseen = monitor.foreseen.get(1, ())[: len(interims)]
        may_reach_it |= any(look.outcomes > 2 / 3 * total for look in foreseen)
        is_stated = total >= min(plan.end.events, plan.end.look.outcomes)
        is_last_outcome = plan.design.outcome != "survival" and not own.planned_outcomes
        if may_reach_it and not (is_stated or is_last_outcome):
            yield f"at a look that has the planned {plural(round(total), _counted(plan))}"


def _counted(plan: Plan) -> str:
    if plan.n_of_1:
        return "block"
    return "event" if plan.design.outcome == "survival" else "outcome"
