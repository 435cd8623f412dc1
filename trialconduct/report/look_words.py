"""A look's rules, as a protocol would word them."""

from collections.abc import Mapping
from typing import Any

from trialconduct.core.change_rules import RestrictSettings
from trialconduct.core.conditions import RuleSettings, as_rule
from trialconduct.core.design import Design
from trialconduct.core.look_rules import AfterPatients, RuledLook
from trialconduct.core.units import TICKS_PER_DAY, Quantity, rough_duration
from trialconduct.plan.plan import MonitorPlan, Plan
from trialconduct.report.text import plural
from trialconduct.report.words import spaced


def counted_in(plan: Plan) -> str:
    """What the looks of this outcome count."""
    if plan.n_of_1:
        return "block"
    return "event" if plan.design.outcome == "survival" else "outcome"


def subgroup_in_words(rules: Mapping[str, RuleSettings]) -> str:
    """As in "sex is f and age is below 65"."""
    return " and ".join(f"{name} is {_condition(rule)}" for name, rule in rules.items())


def written_subgroup_in_words(written: Mapping[str, Any]) -> str:
    """The same, for rules as a scenario writes them."""
    return subgroup_in_words(RestrictSettings.model_validate({"to": written}).to)


def rule_in_words(look: RuledLook, noun: str, trial: Plan) -> str:
    """As in "50 events among those whose sex is f, but not before 2 years".

    `noun` is what is counted, unless the look names one of the trial's outcomes.
    """
    for each in trial.outcomes:
        if look.outcome == each.design.outcome_name:
            noun = f"{look.outcome} {counted_in(each)}"
    of_all = " over all arms" if look.over else ""
    causes = []
    if look.count:
        among = f" among those whose {subgroup_in_words(look.where)}" if look.where else ""
        causes.append(plural(look.count, noun) + of_all + among)
    causes += [str(look.date)] if look.date else []
    causes += [_moment(look, of_all) for key, _ in look.patient_moments() if not key]
    text = " and ".join(causes)
    text = f"the {look.whichever or 'first'} of {text}" if len(causes) > 1 else text
    limits = [
        f"{spaced(key)} {_moment(limit, of_all)}"
        for key in ("not_before", "not_after")
        for limit in look.limits(key)
    ]
    return f"{text}, but {' and '.join(limits)}" if limits else text


def _moment(moment: Quantity | AfterPatients, of_all: str) -> str:
    if not isinstance(moment, AfterPatients):
        return str(moment)
    patient = f"patient {moment.after_patients:,}" if moment.after_patients else "the last patient"
    wait = moment.delay or moment.follow_up
    if not wait:
        return f"the randomization of {patient}{of_all}"
    return f"{wait} after {patient}{of_all} is randomized"


def _condition(given: RuleSettings) -> str:
    rule = as_rule(given)
    parts = [f"{spaced(key)} {limit:g}" for key, limit in rule if isinstance(limit, float)]
    parts += [" or ".join(rule.one_of)] if rule.one_of else []
    parts += [f"not {' or '.join(rule.none_of)}"] if rule.none_of else []
    return " and ".join(parts)


def foreseen_in_words(monitor: MonitorPlan, design: Design, noun: str) -> str:
    """When each listed look of a monitor with rules is expected, and on how much data."""
    arm, looks = next(iter(monitor.foreseen.items()))
    expected = [
        f"after {rough_duration(look.tick / TICKS_PER_DAY)} "
        f"with {plural(round(look.outcomes), noun)}"
        if look.share_held >= 0.5
        else "seldom"
        for look in looks
    ]
    of_arm = f" for {design.arms[arm]}" if len(design.arms) > 2 else ""
    return f"expected{of_arm} {', then '.join(expected)}"
