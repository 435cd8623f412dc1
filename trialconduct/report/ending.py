"""The planned end of a trial, in one sentence."""

from collections.abc import Iterator

from trialconduct.core.look_rules import RuledLook
from trialconduct.core.looks import listed_looks
from trialconduct.core.units import LAST_DAY, NEVER, TICKS_PER_DAY, rough_duration, ticks
from trialconduct.monitors.review import Review
from trialconduct.monitors.sequential_plan import sequential_plan
from trialconduct.monitors.sequential_settings import GroupSequentialSettings
from trialconduct.plan.plan import Plan
from trialconduct.report.look_words import counted_in, rule_in_words
from trialconduct.report.text import plural
from trialconduct.scenario.load import Variant
from trialconduct.scenario.planning.ending import is_bounded
from trialconduct.scenario.settings.model import ScenarioSettings


def trial_end_in_words(trial: Plan) -> str:
    """When a trial with several outcomes is over, and what a stop on one does to the others."""
    tested = [each.design.outcome_name for each in trial.outcomes if each.is_hypothesis]
    whose = " for each arm" if len(trial.arms) > 1 else ""
    text = f"the trial is over when {' and '.join(tested)} "
    text += "has had its final analysis" if len(tested) == 1 else "have had their final analyses"
    text += whose
    if not any(map(_can_stop, trial.outcomes)):
        return text
    gives_up = "gives that arm up" if whose else "ends the trial"
    return (
        f"{text}; a stop for efficacy settles only its own outcome, and enrollment goes on while "
        f"a hypothesis is open; any other early stop {gives_up}, and the hypotheses that are "
        "still open are not rejected"
    )


def end_in_words(variant: Variant, trial: Plan) -> str:
    """When an outcome's final analysis is held, if no monitor stops the `trial` before."""
    plan, settings = variant.plan, variant.settings
    whose = "each arm's final analysis" if len(plan.arms) > 1 else "the final analysis"
    opening = f"unless a monitor stops it sooner, {whose}" if _can_stop(plan) else whose
    ends = list(_stated_ends(settings, plan, trial))
    if plan.ends_with:
        ends.insert(0, f"at the planned end of {_leader(trial)}")
    can_run_out = plan.is_hypothesis and is_bounded(settings, plan.design.supply)
    if can_run_out and plan.design.outcome != "survival":
        ends.insert(0, "when the last outcome is in")
    elif can_run_out and not _has_last_day(plan):
        ends.append("when no more events can come")
    ends += _full_information(plan)
    if not plan.is_hypothesis:
        ends.append("when the hypotheses have had theirs")
    if settings.max_duration or (plan.end.time_limit < ticks(LAST_DAY) and not ends):
        limit = settings.max_duration or rough_duration(plan.end.time_limit / TICKS_PER_DAY)
        ends.append(f"at the time limit of {limit}")
    if len(ends) == 1:
        return f"{opening} is held {ends[0]}"
    return f"{opening} is held {', '.join(ends[:-1])} or {ends[-1]}, whichever comes first"


def _can_stop(plan: Plan) -> bool:
    return any(each.kind is not Review for each in plan.monitors)


def _leader(trial: Plan) -> str:
    """The outcome whose planned end the survival outcomes without one wait for."""
    return next(
        each.design.outcome_name
        for each in reversed(trial.outcomes)
        if each.design.outcome == "survival" and each.is_hypothesis and not each.ends_with
    )


def _has_last_day(plan: Plan) -> bool:
    """Whether a survival trial goes on to a day of its own, even with no event left to come."""
    return plan.end.follow_up < NEVER or plan.end.look.tick < NEVER or plan.end.waits_for_limit


def _stated_ends(settings: ScenarioSettings, plan: Plan, trial: Plan) -> Iterator[str]:
    end, noun = plan.end, counted_in(plan)
    count = plural(end.look.outcomes, noun) if end.look.outcomes < NEVER else None
    date = None
    for monitor in plan.monitors:
        _, last = listed_looks(monitor.settings.looks)[-1]
        if monitor.schedule.ends_trial and end.look.rule and isinstance(last, RuledLook):
            yield f"at the last look ({rule_in_words(last, noun, trial)})"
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
            yield f"at a look that has the planned {plural(round(total), counted_in(plan))}"
