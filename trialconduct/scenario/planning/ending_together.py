"""When one outcome ends, given that there are others."""

from collections.abc import Mapping
from dataclasses import replace

from trialconduct.core.looks import RepeatingLooks
from trialconduct.core.methods import MonitorSettings
from trialconduct.core.units import NEVER
from trialconduct.monitors.sequential_settings import GroupSequentialSettings
from trialconduct.plan.look_rules import Counted, Landmark, LookRule
from trialconduct.plan.plan import Plan
from trialconduct.scenario.planning.ending import ending_monitor, stated_end
from trialconduct.scenario.settings.model import ScenarioSettings
from trialconduct.scenario.settings.outcomes import TimeToEvent


def with_lone_looks_as_interims(
    each: Mapping[str, ScenarioSettings],
) -> dict[str, ScenarioSettings]:
    """Beside an outcome that says when the trial ends, another's lone look is not its last."""
    if not any(any(end is not None for end in stated_end(own)) for own in each.values()):
        return dict(each)
    return {name: _with_interim(own) for name, own in each.items()}


def _with_interim(settings: ScenarioSettings) -> ScenarioSettings:
    ending = ending_monitor(settings, None)
    if not (
        isinstance(ending, GroupSequentialSettings) and isinstance(settings.outcome, TimeToEvent)
    ):
        return settings
    if ending.listed_last_look() or not (
        isinstance(ending.looks, RepeatingLooks) or len(ending.looks) == 1
    ):
        return settings
    looks = [ending.looks.first] if isinstance(ending.looks, RepeatingLooks) else ending.looks
    interim = ending.model_copy(update={"last_look": "interim", "looks": looks})

    def changed(monitor: MonitorSettings) -> MonitorSettings:
        return interim if monitor is ending else monitor

    given = settings.monitor
    monitor = list(map(changed, given)) if isinstance(given, list) else interim
    return settings.model_copy(update={"monitor": monitor})


def ending_together(plans: Mapping[str, Plan]) -> dict[str, Plan]:
    """The plans, where each such outcome ends with the last survival outcome that has an end."""
    survival = {name: each for name, each in plans.items() if each.design.outcome == "survival"}
    ends = {name: _planned_end(name, each) for name, each in survival.items()}
    leader = next(
        (end for name, end in reversed(ends.items()) if end and plans[name].is_hypothesis), ()
    )
    followers = {
        name: replace(plans[name], ends_with=leader) for name, end in ends.items() if not end
    }
    return dict(plans) | followers


def _planned_end(name: str, plan: Plan) -> tuple[LookRule, ...]:
    """The outcome's planned end, as rules that another outcome can wait for."""
    end, look = plan.end, plan.end.look
    rules = [_counting(name, look.rule)] if look.rule else []
    for outcomes, tick, both in ((end.events, NEVER, False), (look.outcomes, look.tick, look.both)):
        causes = [Landmark(Counted.OUTCOMES, outcomes, outcome=name)] if outcomes < NEVER else []
        causes += [Landmark(Counted.NOTHING, delay=tick)] if tick < NEVER else []
        rules += [LookRule(tuple(causes), both, (), ())] if causes else []
    if end.follow_up < NEVER:
        rules.append(LookRule((Landmark(Counted.EVERYONE, delay=end.follow_up),), False, (), ()))
    return tuple(rules)


def _counting(name: str, rule: LookRule) -> LookRule:
    causes = (
        each._replace(outcome=each.outcome or name) if each.counted is Counted.OUTCOMES else each
        for each in rule.causes
    )
    return rule._replace(causes=tuple(causes))


def with_prompt_verdicts(plans: Mapping[str, Plan]) -> dict[str, Plan]:
    """Where the arm goes on for other hypotheses, a success is analyzed when it takes effect.

    Otherwise all the rest of the trial would be its overrun, and be held to the interim bound.
    """

    def prompt(name: str, plan: Plan) -> Plan:
        if not any(each.is_hypothesis for other, each in plans.items() if other != name):
            return plan
        monitors = (
            replace(each, success_ends_follow_up=each.settings.after_stop is None)
            for each in plan.monitors
        )
        return replace(plan, monitors=tuple(monitors))

    return {name: prompt(name, plan) for name, plan in plans.items()}
