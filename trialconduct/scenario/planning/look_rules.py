"""From a look's rules to the engines' landmarks, and the rules that no trial could meet."""

from collections.abc import Iterator

from trialconduct import limits
from trialconduct.core.design import Design
from trialconduct.core.errors import Key, Problem
from trialconduct.core.look_rules import AfterPatients, RuledLook
from trialconduct.core.looks import listed_looks
from trialconduct.core.units import Quantity, ticks
from trialconduct.patients.eligibility import Rules, rule_problems
from trialconduct.plan.look_rules import Counted, Landmark, LookRule
from trialconduct.plan.plan import Plan
from trialconduct.scenario.planning.ending import is_bounded
from trialconduct.scenario.planning.outcomes import OutcomePlanner
from trialconduct.scenario.settings.model import ScenarioSettings


def plan_rule(look: RuledLook, design: Design) -> LookRule:
    """The look's rule. It must have passed `look_rule_problems`."""
    all_arms = look.over is not None

    def landmark(moment: Quantity | AfterPatients) -> Landmark:
        if not isinstance(moment, AfterPatients):
            return Landmark(Counted.NOTHING, delay=ticks(moment))
        if moment.follow_up is not None:
            return Landmark(Counted.EVERYONE, delay=ticks(moment.follow_up), all_arms=all_arms)
        number, delay = moment.after_patients or 0, ticks(moment.delay or 0)
        return Landmark(Counted.PATIENTS, number, delay, all_arms=all_arms)

    causes = [landmark(moment) for key, moment in look.patient_moments() if not key]
    if look.date:
        causes.append(landmark(look.date))
    if look.count:
        subgroup = Rules(look.where, design) if look.where else None
        causes.append(
            Landmark(Counted.OUTCOMES, look.count, 0, subgroup, all_arms, look.outcome or "")
        )
    return LookRule(
        tuple(causes),
        look.whichever == "last",
        not_before=tuple(map(landmark, look.limits("not_before"))),
        not_after=tuple(map(landmark, look.limits("not_after"))),
    )


def ruled_looks(settings: ScenarioSettings) -> Iterator[tuple[Key, RuledLook]]:
    """Every monitor's looks that have a rule, each with its key in the scenario."""
    for monitor_key, monitor in settings.monitors():
        for key, look in listed_looks(monitor.looks):
            if isinstance(look, RuledLook) and not look.is_count_and_date:
                yield (*monitor_key, "looks", *key), look


def look_rule_problems(settings: ScenarioSettings, design: Design) -> Iterator[Problem]:
    """Subgroups that cannot be told in time, and patients whom the trial will never have."""
    for key, look in ruled_looks(settings):
        problems = *_subgroup_problems(look, design), *_size_problems(look, settings, design)
        yield from (problem.under(*key) for problem in problems)


def _subgroup_problems(look: RuledLook, design: Design) -> Iterator[Problem]:
    for name, rule in (look.where or {}).items():
        if design.has(name) and design.covariate(name).is_delayed:
            what = "its value may come late or never, so an outcome could not be counted on arrival"
            mend = "remove its `available_after` and `missing`; `enrollment.screening_time` can "
            yield Problem(("where", name), what, mend + "stand for the wait")
        else:
            yield from (each.under("where") for each in rule_problems({name: rule}, design))


def _size_problems(
    look: RuledLook, settings: ScenarioSettings, design: Design
) -> Iterator[Problem]:
    most, given = design.most_patients or limits.PATIENTS, ("accrual",)
    numbers: list[tuple[Key, int | None]] = [(("count",), look.count)]
    for key, moment in look.patient_moments():
        numbers.append(((*key, "after_patients"), moment.after_patients))
        if moment.follow_up is not None and not is_bounded(settings, design.supply):
            what = "the trial has no cap on patients, so it has no last patient to follow"
            mend = "set `accrual.max_patients`, or write {after_patients: 300, delay: 6 months}"
            yield Problem((*key, "follow_up"), what, mend, given)
    for key, number in numbers:
        if number and number > most:
            what = f"it is never reached: the trial has at most {most:,} patients"
            yield Problem(key, what, "lower it, or enroll more patients", given)


def empty_subgroups(
    settings: ScenarioSettings, plan: Plan, outcomes: OutcomePlanner
) -> Iterator[Problem]:
    """A problem for each subgroup that none of the typical patients are in, or far too few."""
    for key, look in ruled_looks(settings):
        if not (look.where and look.count):
            continue
        typical = outcomes.typical
        key, is_in = (*key, "where"), Rules(look.where, plan.design).admit_each(typical.baselines)
        if not is_in.any():
            yield Problem(key, "nobody in the population meets it", "check the limits and units")
            continue
        if look.count > is_in.mean() * limits.PATIENTS:
            what = f"so few meet it that the count needs over {limits.PATIENTS:,} patients"
            yield Problem(key, what, "widen it, or lower `count`")
        for arm, terms in plan.arms.items():
            rules = terms.eligible
            is_open = (
                not isinstance(rules, Rules) or rules.admit_each(typical.baselines[is_in]).any()
            )
            if not (is_open or look.over):
                what = f"nobody who is eligible for '{plan.design.arms[arm]}' meets it"
                yield Problem(key, what, "widen one of the two, or add `over: all_arms`")
